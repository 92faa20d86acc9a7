FUNCTION Swap : BOOL
VAR_IN_OUT a : INT; b : ARRAY[0..3] OF INT; END_VAR
VAR_INPUT k : INT := 1; END_VAR
VAR_OUTPUT old : INT; END_VAR
old := a;
a := b[k];
b[k] := old;
Swap := a > old;
END_FUNCTION
FUNCTION_BLOCK Pump
VAR_INPUT on : BOOL; END_VAR
VAR_OUTPUT starts : UDINT; END_VAR
VAR_TEMP t : WORD; END_VAR
VAR count : CTU; END_VAR
count(CU := on, PV := 3);
t := ROL(INT_TO_WORD(count.CV), 3);
starts := WORD_TO_UDINT(t) + TRUNC(1.5);
END_FUNCTION_BLOCK
PROGRAM Main
VAR_INPUT n : INT; END_VAR
VAR p : Pump := (on := TRUE); v : ARRAY[0..3] OF INT; ok : BOOL; x AT %IW2 : INT; END_VAR
ok := Swap(EN := n > 0, a := v[n], b := v, old => x, ENO => ok);
p(on := ok);
x := MUX(n, LIMIT(0, x, 9), SEL(ok, 1, 2), MAX(n, 3, x) MOD n);
REPEAT x := x - 1; IF x = 3 THEN EXIT; ELSIF ok THEN CONTINUE; END_IF; UNTIL x < 0 END_REPEAT;
END_PROGRAM
CONFIGURATION Plant
VAR_GLOBAL go : BOOL; END_VAR
RESOURCE Cpu ON PLC
TASK Fast(INTERVAL := T#20ms, PRIORITY := 1);
TASK Once(SINGLE := go, PRIORITY := 0);
PROGRAM first WITH Fast : Main;
PROGRAM second WITH Once : Main;
END_RESOURCE
END_CONFIGURATION
