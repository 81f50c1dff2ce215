"""Speed, memory and accuracy, beside floors and rivals from the same run: `make bench`."""
