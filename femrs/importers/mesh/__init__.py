"""Readers for meshes, drawings and the input decks of general finite-element programs.

Each format's module fills in a `deck.Deck`. `reading` wraps that step as a `Reader`, and `tables` turns the deck into
the tables of a model.
"""
