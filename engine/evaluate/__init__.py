"""Values positions without looking ahead: the nets, the tables of endings, the cube formula and match equities."""
