"""XIIDM, the XML of PowSyBl's grid model."""
