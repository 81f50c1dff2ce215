"""The terms that only some data need, one a file. `term` says what each provides."""
