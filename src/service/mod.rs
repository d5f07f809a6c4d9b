//! Each question that grantd answers, stated once for all protocols.
