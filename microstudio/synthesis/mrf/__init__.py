"""Growth pixel by pixel from a Markov random field, after Kumar et al. 2016 and Acar and Sundararaghavan 2016."""
