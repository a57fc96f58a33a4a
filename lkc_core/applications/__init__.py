"""The paper's figures and tables outside section 3, on users' data or a synthetic stand-in."""
