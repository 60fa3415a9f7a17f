"""SBML files to model tables, through libSBML."""
