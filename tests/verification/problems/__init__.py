"""Published problems. Each function under `@problem` in a module here is added to the tests and the manual."""
