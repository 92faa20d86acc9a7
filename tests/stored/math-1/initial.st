(* The only math function is in an initial value. The last bit of its result depends on the release. *)
PROGRAM Main
VAR_INPUT start : BOOL; load : INT; END_VAR
VAR_OUTPUT high : BOOL; total : LREAL; END_VAR
VAR gain : LREAL := EXP(LREAL#2.1); END_VAR
total := total + gain * INT_TO_LREAL(load);
high := start AND total > 1000.0;
END_PROGRAM
