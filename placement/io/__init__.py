"""Files to Grid, Stations and Region, and back. Every quirk of a format ends here."""
