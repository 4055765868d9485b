"""Tree and data to variables, polynomials and constraints; the judge of any assignment."""
