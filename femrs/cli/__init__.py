"""The command line, which parses arguments, calls the library and prints the results.

Each command has a module of its own name with two functions: `add_arguments(parser)` and `run(options)`. The module
of `femrs import` is `import_`, and `spectrum` is a package. `main` lists the commands and imports only the one that
was typed, `process` is the entry point, and `shared` holds the code that several commands use.
"""
