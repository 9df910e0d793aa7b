# A trip takes (overhead + metres / speed) seconds, times a log-normal of sigma `spread`.
version: 1
robots:
  tb1: {speed: 0.5097, overhead: 0.0, spread: 0.136, trips: 10}
  tb2: {speed: 0.393, overhead: 0.0, spread: 0.091, trips: 12}
