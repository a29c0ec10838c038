"""STK access reports and GMAT contact reports. Internal."""
