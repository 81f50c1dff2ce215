"""The paper's lemmas and theorems: what each bounds, and the rate that it promises."""
