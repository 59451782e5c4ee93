"""A forecast, radar or satellite field, brought to the places, the steps and the unit of some readings."""
