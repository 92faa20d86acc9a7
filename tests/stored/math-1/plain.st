(* No math function. *)
PROGRAM Main
VAR_INPUT start : BOOL; load : INT; END_VAR
VAR_OUTPUT high : BOOL; total : LREAL; END_VAR
total := total + 2.5 * INT_TO_LREAL(load);
high := start AND total > 1000.0;
END_PROGRAM
