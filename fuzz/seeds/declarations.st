TYPE
Mode : (Idle, Busy := 5, Done) := Busy;
Percent : INT (0..100) := 50;
Row : ARRAY[-1..2] OF Percent := [1, 3(7)];
Axis : STRUCT at_rest : BOOL := TRUE; row : Row; mode : Mode; wait : TIME := T#1m2s; END_STRUCT;
END_TYPE
VAR_GLOBAL CONSTANT N : INT := 2 + 1; Table : ARRAY[0..2] OF REAL := [1.5, 2.0E3, -1.0]; END_VAR
VAR_GLOBAL RETAIN total : LINT; END_VAR
PROGRAM Main
VAR_INPUT i : INT; END_VAR
VAR_OUTPUT y : LREAL; END_VAR
VAR_EXTERNAL total : LINT; END_VAR
VAR_EXTERNAL CONSTANT N : INT; Table : ARRAY[0..2] OF REAL; END_VAR
VAR
a : Axis := (mode := Done, row := [4, 5]);
grid : ARRAY[1..N, 0..1] OF Axis;
timers : ARRAY[0..1] OF TON;
lamp AT %QX0.1 : BOOL;
day : DATE := D#2024-02-29;
stamp : DT := DT#2024-02-29-12:00:01.5;
noon : TOD := TOD#12:00:00;
END_VAR
grid[i, 1] := a;
a.row := grid[2, i].row;
timers[i](IN := a.at_rest, PT := a.wait * 2, Q => lamp);
CASE a.mode OF Idle, Mode#Done: total := total + 16#FF; Busy: y := Table[i] ** 2; END_CASE;
CASE i OF 1..N: stamp := stamp + T#1h; -4: a.wait := noon - TOD#01:00:00; ELSE RETURN; END_CASE;
END_PROGRAM
