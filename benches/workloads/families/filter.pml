/* The model of filter.par, for SPIN. N is its n. */
byte level[N], victim[N], inside;
active [N] proctype p() {
  byte l = 1, k, t;
  do
  :: l < N -> level[_pid] = l; victim[l] = _pid; k = 0;
     do
     :: k == N -> break
     :: k < N && k == _pid -> k++
     :: k < N && k != _pid ->
again:  if :: level[k] >= l -> if :: victim[l] == _pid -> goto again :: else fi :: else fi; k++
     od; l++
  :: else -> break
  od;
  t = inside; d_step { inside = t + 1; t = 0 }; assert(inside == 1); t = inside; d_step { inside = t - 1; t = 0 };
  level[_pid] = 0
}
