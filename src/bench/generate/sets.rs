//! The profiles, sets and groups of a made-up org, and what they grant.

use std::io;

use fastrand::Rng;

use super::sheet::{Folder, Sheet, id};
use super::{Size, chance, names, popular, several};
use crate::model::{AccessSet, Kind, ObjectAccess};

/// Each user permission, with the share of sets that hold it.
const USER_PERMISSIONS: [(&str, f64); 8] = [
    ("ModifyAllData", 0.004),
    ("ViewAllData", 0.008),
    ("ApiEnabled", 0.2),
    ("RunReports", 0.25),
    ("ExportReport", 0.08),
    ("ViewSetup", 0.05),
    ("TransferAnyLead", 0.03),
    ("ManageUsers", 0.01),
];
const CUSTOM_PERMISSIONS: usize = 20;
/// How many times a set's share of the rows a profile has.
const PROFILE_WEIGHT: usize = 5;

/// What users can be given.
pub struct Grantors {
    /// Each profile's id, and its set's.
    pub profiles: Vec<(String, String)>,
    pub sets: Vec<String>,
    pub groups: Vec<String>,
}

struct Object {
    name: String,
    fields: Vec<String>,
}

struct Rows<'a> {
    objects: Vec<Object>,
    object_rows: Sheet<'a>,
    field_rows: Sheet<'a>,
    entity_rows: Sheet<'a>,
}

fn cells(values: impl IntoIterator<Item = impl ToString>) -> String {
    values
        .into_iter()
        .map(|value| value.to_string())
        .collect::<Vec<_>>()
        .join(",")
}

fn flag_columns() -> String {
    cells(USER_PERMISSIONS.map(|(name, _)| format!("Permissions{name}")))
}

pub fn write(size: &Size, rng: &mut Rng, out: &Folder<'_>) -> io::Result<Grantors> {
    let mut licenses = out.sheet(Kind::UserLicense, "Name,LicenseDefinitionKey")?;
    let license = licenses.add("Salesforce,SFDC")?;
    let mut custom = out.sheet(Kind::CustomPermission, "DeveloperName")?;
    for number in 0..CUSTOM_PERMISSIONS {
        custom.add(names::custom_permission(number))?;
    }
    let mut profiles = out.sheet(Kind::Profile, "Name,UserLicenseId")?;
    let columns = format!(
        "Name,Label,IsOwnedByProfile,ProfileId,HasActivationRequired,{}",
        flag_columns()
    );
    let mut sets = out.sheet(Kind::PermissionSet, columns)?;
    let mut rows = Rows::new(size, rng, out)?;
    let share = size.field_rows / (size.sets + size.profiles() * (PROFILE_WEIGHT - 1));
    let mut grantors = Grantors {
        profiles: Vec::new(),
        sets: Vec::new(),
        groups: Vec::new(),
    };
    for number in 0..size.sets {
        let (name, is_profile) = (names::role(number), number < size.profiles());
        let label = name.replace('_', " ");
        // The least used profile is the administrators'. No popular profile or set sees all data.
        let is_admin = number + 1 == size.profiles();
        let may_be_wide = number >= size.sets / 2;
        let holds = |(name, share): (&str, f64)| {
            (may_be_wide || !name.ends_with("AllData")) && chance(rng, share)
        };
        let flags = cells(USER_PERMISSIONS.map(holds).map(|held| held || is_admin));
        if is_profile {
            let profile = profiles.add(format_args!("{label},{license}"))?;
            let set = sets.add(format_args!(
                "X{profile},{profile},true,{profile},false,{flags}"
            ))?;
            rows.grant(&set, share * PROFILE_WEIGHT, rng)?;
            grantors.profiles.push((profile, set));
        } else {
            let set = sets.add(format_args!(
                "{name},{label},false,,{},{flags}",
                chance(rng, 0.03)
            ))?;
            rows.grant(&set, rng.usize(1..2 * share), rng)?;
            grantors.sets.push(set);
        }
    }
    grantors.groups = write_groups(size, &grantors.sets, &mut rows, rng, out)?;
    let sheets = [
        licenses,
        custom,
        profiles,
        sets,
        rows.object_rows,
        rows.field_rows,
        rows.entity_rows,
    ];
    sheets.into_iter().try_for_each(Sheet::finish)?;
    Ok(grantors)
}

fn write_groups(
    size: &Size,
    sets: &[String],
    rows: &mut Rows<'_>,
    rng: &mut Rng,
    out: &Folder<'_>,
) -> io::Result<Vec<String>> {
    let mut groups = out.sheet(
        Kind::PermissionSetGroup,
        "DeveloperName,MasterLabel,HasActivationRequired",
    )?;
    let mut components = out.sheet(
        Kind::PermissionSetGroupComponent,
        "PermissionSetGroupId,PermissionSetId",
    )?;
    let mut muting = out.sheet(
        Kind::MutingPermissionSet,
        format!("DeveloperName,{}", flag_columns()),
    )?;
    let mut ids = Vec::new();
    for number in 0..size.groups {
        let name = names::role(number) + "_Team";
        let group = groups.add(format_args!(
            "{name},{},{}",
            name.replace('_', " "),
            chance(rng, 0.03)
        ))?;
        let members = rng.usize(2..=7);
        for set in several(rng, members, sets.len())
            .into_iter()
            .filter_map(|set| sets.get(set))
        {
            components.add(format_args!("{group},{set}"))?;
        }
        if chance(rng, 0.4) {
            let flags = cells(USER_PERMISSIONS.map(|_| chance(rng, 0.15)));
            let set = muting.add(format_args!("{name}_Muted,{flags}"))?;
            rows.mute(&set, rng)?;
            components.add(format_args!("{group},{set}"))?;
        }
        ids.push(group);
    }
    [groups, components, muting]
        .into_iter()
        .try_for_each(Sheet::finish)?;
    Ok(ids)
}

impl<'a> Rows<'a> {
    fn new(size: &Size, rng: &mut Rng, out: &'a Folder<'_>) -> io::Result<Self> {
        let object = |number| {
            let count = rng.usize(size.fields_per_object / 4..=size.fields_per_object * 7 / 4);
            Object {
                name: names::object(number),
                fields: (0..count).map(|at| names::field(number, at)).collect(),
            }
        };
        let access = cells(ObjectAccess::ALL.map(|access| format!("Permissions{}", access.name())));
        let field_columns = "ParentId,SobjectType,Field,PermissionsRead,PermissionsEdit";
        Ok(Self {
            objects: (0..size.objects).map(object).collect(),
            object_rows: out.sheet(
                Kind::ObjectPermissions,
                format!("ParentId,SobjectType,{access}"),
            )?,
            field_rows: out.sheet(Kind::FieldPermissions, field_columns)?,
            entity_rows: out.sheet(
                Kind::SetupEntityAccess,
                "ParentId,SetupEntityId,SetupEntityType",
            )?,
        })
    }

    /// Grants objects, each with most of its fields, until the set has about `budget` field rows.
    fn grant(&mut self, set: &str, budget: usize, rng: &mut Rng) -> io::Result<()> {
        let (mut unused, mut written) = (Vec::from_iter(&self.objects), 0);
        while written < budget && !unused.is_empty() {
            let Object { name, fields } = unused.remove(popular(rng, unused.len()));
            let shares = [1.0, 0.45, 0.55, 0.2, 0.1, 0.03, 0.02];
            let drawn = ObjectAccess::ALL
                .into_iter()
                .zip(shares)
                .filter(|(_, share)| chance(rng, *share));
            let access = drawn
                .map(|(access, _)| access)
                .collect::<AccessSet>()
                .with_dependencies_added(false);
            // Some sets open fields alone, and leave the object to another set.
            if chance(rng, 0.93) {
                self.object_rows
                    .add(format_args!("{set},{name},{}", access_cells(access)))?;
            }
            let editable = if access.has(ObjectAccess::Edit) {
                0.7
            } else {
                0.05
            };
            for field in fields {
                if chance(rng, 0.7) {
                    self.field_rows.add(format_args!(
                        "{set},{name},{name}.{field},true,{}",
                        chance(rng, editable)
                    ))?;
                    written += 1;
                }
            }
        }
        let wanted = rng.usize(0..4);
        for entity in several(rng, wanted, CUSTOM_PERMISSIONS) {
            self.entity_rows.add(format_args!(
                "{set},{},CustomPermission",
                id(Kind::CustomPermission, entity)
            ))?;
        }
        Ok(())
    }

    fn mute(&mut self, set: &str, rng: &mut Rng) -> io::Result<()> {
        for Object { name, fields } in several(rng, 4, self.objects.len())
            .iter()
            .filter_map(|at| self.objects.get(*at))
        {
            let muted = if rng.bool() {
                AccessSet::DELETE
            } else {
                AccessSet::DELETE | AccessSet::EDIT
            };
            self.object_rows.add(format_args!(
                "{set},{name},{}",
                access_cells(muted | AccessSet::MODIFY_ALL_RECORDS)
            ))?;
            for field in several(rng, 3, fields.len())
                .iter()
                .filter_map(|at| fields.get(*at))
            {
                self.field_rows.add(format_args!(
                    "{set},{name},{name}.{field},{},true",
                    rng.bool()
                ))?;
            }
        }
        Ok(())
    }
}

fn access_cells(held: AccessSet) -> String {
    cells(ObjectAccess::ALL.map(|access| held.has(access)))
}
