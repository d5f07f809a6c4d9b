//! The standard profiles, whose metadata files are not called what the profiles are.

use crate::model::name;

/// These two files hold the standard profile whatever they say.
const RESERVED: [(&str, &str); 2] = [
    ("Admin", "System Administrator"),
    ("Standard", "Standard User"),
];
const OTHERS: [(&str, &str); 11] = [
    ("ContractManager", "Contract Manager"),
    ("CustomerManager", "Customer Portal Manager"),
    ("CustomerUser", "Customer Portal User"),
    ("Guest", "Standard Guest"),
    ("HighVolumePortal", "High Volume Customer Portal"),
    ("MarketingProfile", "Marketing User"),
    ("Partner", "Partner User"),
    ("PlatformPortal", "Authenticated Website"),
    ("ReadOnly", "Read Only"),
    ("SolutionManager", "Solution Manager"),
    ("StandardAul", "Standard Platform User"),
];

/// The name of the profile that a file holds.
pub fn profile_in_file(file_name: &str, is_custom: bool) -> &str {
    let reserved = RESERVED
        .iter()
        .find(|(file, _)| name::same(file, file_name));
    match reserved {
        Some((_, profile)) => profile,
        None if is_custom => file_name,
        None => standard_name(file_name).unwrap_or(file_name),
    }
}

/// The standard profile that a reference by its file's name means.
pub fn standard_name(file_name: &str) -> Option<&'static str> {
    let (_, profile) = OTHERS
        .iter()
        .find(|(file, _)| name::same(file, file_name))?;
    Some(profile)
}

/// The name of a standard profile's file, under which older stores hold the profile.
pub fn file_name_of(profile_name: &str) -> Option<&'static str> {
    let (file, _) = OTHERS
        .iter()
        .find(|(_, profile)| name::same(profile, profile_name))?;
    Some(file)
}
