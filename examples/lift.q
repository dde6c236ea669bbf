// Every caller is served.
Caller(0).waiting --> Caller(0).away

A[] not deadlock

/* The longest wait. */
sup{Caller(2).waiting}: Caller(2).waited
