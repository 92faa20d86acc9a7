(* Points a solar panel, and so uses every math function of Structured Text. *)
PROGRAM Tracker
VAR_INPUT daylight : BOOL; load : INT; END_VAR
VAR_OUTPUT moving : BOOL; height, bearing, tilt, shade, slope, yield, decibels, age : LREAL; glare : REAL; END_VAR
VAR hour : LREAL; END_VAR
hour := hour + 0.05 + INT_TO_LREAL(load) / 700.0;
height := ASIN(0.3 + 0.6 * COS(hour));
bearing := ATAN2(SIN(hour), COS(hour) - 0.2);
tilt := ACOS(0.9 * SIN(height));
shade := TAN(tilt / 2.0);
slope := ATAN(shade);
yield := EXP(-0.35 * (1.0 + shade) ** 0.678);
decibels := 10.0 * LOG(yield);
age := LN(1.0 + hour);
glare := EXP(SIN(LREAL_TO_REAL(hour))) ** 1.5;
moving := daylight AND height > 0.0;
END_PROGRAM
