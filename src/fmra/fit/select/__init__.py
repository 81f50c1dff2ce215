"""Which start, terms and classes the data support, all judged by the objective."""
