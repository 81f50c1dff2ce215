"""How the simulate stage gets a seed's statistics without keeping its observations."""
