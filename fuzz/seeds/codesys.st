FUNCTION_BLOCK Valve
VAR level : INT; END_VAR
METHOD Open : BOOL
VAR_INPUT amount : INT; END_VAR
THIS^.level := level + amount;
Open := level > 10;
END_METHOD
level := level - 1;
END_FUNCTION_BLOCK
PROGRAM Main
VAR_INPUT w : WORD; END_VAR
VAR v : Valve; a, b : INT; q : BOOL; t : TIME; END_VAR
{attribute 'hide'} (* a (* nested *) comment *) // and another
a := b := 0;
again: a := a + 1;
q S= w.3 AND_THEN v.Open(amount := a);
q R= a > 4 OR_ELSE NOT q;
IF a < 3 THEN JMP again; END_IF
WHILE b < a DO b := b + 1; w.0 := q; IF q THEN JMP done; END_IF END_WHILE
v();
done: t := TIME() / 2;
END_PROGRAM
