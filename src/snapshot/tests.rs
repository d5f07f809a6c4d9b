mod properties;
pub mod random_org;
pub mod reference;
