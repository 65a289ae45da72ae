"""An independent reference for femrs, built on OpenSeesPy and written from the model format alone.

`runner.run` solves a model, `buildings.random_building` makes one, and `compare.differences` measures
two results trees against each other.
`survey` does all three for the wider mix of `mixed`.
"""
