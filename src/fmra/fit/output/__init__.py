"""From a fit to what the caller gets: shifts, bands, warnings and the stored model."""
