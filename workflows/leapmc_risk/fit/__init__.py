"""`leapmc fit`: margins and a copula from a history of prices or returns."""
