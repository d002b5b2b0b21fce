/* The model of counter.par, for SPIN. N is its n. */
bit m; byte x;
proctype p() { byte t; d_step { !m; m = 1 }; t = x; d_step { x = t + 1; t = 0 }; m = 0 }
init { byte i; atomic { do :: i < N -> run p(); i++ :: else -> break od }; _nr_pr == 1; assert(x == N) }
