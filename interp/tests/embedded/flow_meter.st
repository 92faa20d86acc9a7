(* Leans on what differs between processors: both sizes of real, math functions, conversions and 64-bit integers.
   It also has a loop, a timer, a retained total, and a division that faults when `samples` is 0. *)
PROGRAM FlowMeter
VAR_INPUT
    pressure, angle : REAL;
    samples : INT;
    enable : BOOL;
END_VAR
VAR_OUTPUT
    flow, mean : REAL;
    litres : LREAL;
    rounded, share : DINT;
    steady : BOOL;
END_VAR
VAR RETAIN
    total : LREAL;
    pulses : LINT;
END_VAR
VAR
    history : ARRAY[0..7] OF REAL;
    next, k : INT;
    settle : TON;
END_VAR
    flow := 0.61 * SQRT(ABS(pressure)) * COS(angle) + EXP(-ABS(angle) / 50.0) + LN(1.0 + ABS(pressure));
    history[next] := LIMIT(-1000.0, flow, 1000.0);
    next := (next + 1) MOD 8;
    mean := 0.0;
    FOR k := 0 TO 7 DO
        mean := mean + history[k] / 8.0;
    END_FOR;
    IF enable THEN
        total := total + SIN(REAL_TO_LREAL(mean)) / 3.0;
        pulses := pulses * 7 / 3 + 1;
    END_IF;
    litres := total + LINT_TO_LREAL(pulses MOD 1000);
    rounded := REAL_TO_DINT(mean);
    share := rounded / INT_TO_DINT(samples);
    settle(IN := enable, PT := T#300ms);
    steady := settle.Q;
END_PROGRAM
