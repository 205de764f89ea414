# satpy does not know GLI. This gives it the composites of the other imagers.
sensor_name: visir/gli
