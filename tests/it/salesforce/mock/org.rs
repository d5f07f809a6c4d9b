//! The mock's records, under the names of Salesforce's object reference.

use std::collections::BTreeMap;

use serde_json::{Value, json};

const COLUMNS: &[(&str, &str)] = &[
    (
        "CustomPermission",
        "DeveloperName NamespacePrefix MasterLabel Description IsLicensed",
    ),
    ("ApexClass", "Name NamespacePrefix Body"),
    ("ApexPage", "Name NamespacePrefix MasterLabel Markup"),
    (
        "UserLicense",
        "Name MasterLabel LicenseDefinitionKey Status UsedLicenses",
    ),
    (
        "PermissionSetLicense",
        "DeveloperName MasterLabel PermissionSetLicenseKey Status ExpirationDate MaximumPermissionsApiEnabled",
    ),
    (
        "PackageLicense",
        "NamespacePrefix Status AllowedLicenses UsedLicenses ExpirationDate",
    ),
    ("PermissionSetTabSetting", "ParentId Name Visibility"),
    ("UserPackageLicense", "UserId PackageLicenseId IsRevoked"),
    (
        "Profile",
        "Name Description UserLicenseId UserType PermissionsApiEnabled",
    ),
    (
        "User",
        "Username IsActive ProfileId FederationIdentifier Name Email UserType MobilePhone LastModifiedDate \
         UserRoleId ManagerId CommunityNickname Department LastLoginDate EmployeeNumber Region__c",
    ),
    (
        "UserLogin",
        "UserId IsFrozen IsPasswordLocked LastModifiedDate",
    ),
    (
        "PermissionSetLicenseAssign",
        "AssigneeId PermissionSetLicenseId",
    ),
    (
        "PermissionSetGroup",
        "DeveloperName NamespacePrefix MasterLabel Description HasActivationRequired Status",
    ),
    (
        "PermissionSet",
        "Name NamespacePrefix Label Description LicenseId IsCustom IsOwnedByProfile ProfileId HasActivationRequired \
         Type PermissionSetGroupId PermissionsApiEnabled PermissionsEditReadonlyFields PermissionsRunReports",
    ),
    (
        "MutingPermissionSet",
        "DeveloperName MasterLabel PermissionsApiEnabled PermissionsRunReports",
    ),
    (
        "PermissionSetGroupComponent",
        "PermissionSetGroupId PermissionSetId",
    ),
    (
        "ObjectPermissions",
        "ParentId SobjectType PermissionsCreate PermissionsRead PermissionsEdit PermissionsDelete \
         PermissionsViewAllRecords PermissionsModifyAllRecords PermissionsViewAllFields",
    ),
    (
        "FieldPermissions",
        "ParentId SobjectType Field PermissionsEdit PermissionsRead",
    ),
    (
        "SetupEntityAccess",
        "ParentId SetupEntityId SetupEntityType",
    ),
    (
        "PermissionSetAssignment",
        "AssigneeId PermissionSetId PermissionSetGroupId ExpirationDate IsActive IsRevoked",
    ),
    (
        "EntityParticle",
        "EntityDefinition.QualifiedApiName QualifiedApiName IsPermissionable IsCreatable IsUpdatable \
         IsCalculated IsAutoNumber DataType ReferenceTo RelationshipOrder IsWriteRequiresMasterRead",
    ),
    (
        "EntityDefinition",
        "QualifiedApiName InternalSharingModel ExternalSharingModel",
    ),
    (
        "RecordType",
        "SobjectType NamespacePrefix DeveloperName Name",
    ),
    (
        "UserRole",
        "DeveloperName Name ParentRoleId PortalType ContactAccessForAccountOwner CaseAccessForAccountOwner \
         OpportunityAccessForAccountOwner",
    ),
    (
        "Organization",
        "Name DefaultAccountAccess DefaultContactAccess DefaultCaseAccess",
    ),
    (
        "Territory2",
        "DeveloperName Name ParentTerritory2Id Territory2ModelId Territory2Model.State",
    ),
    (
        "UserTerritory2Association",
        "UserId Territory2Id IsActive Territory2.Territory2Model.State",
    ),
    (
        "Group",
        "DeveloperName Name Type RelatedId DoesIncludeBosses",
    ),
    ("GroupMember", "GroupId UserOrGroupId"),
    ("QueueSobject", "QueueId SobjectType"),
    (
        "RestrictionRule",
        "DeveloperName MasterLabel TargetEntity IsActive EnforcementType UserCriteria RecordFilter",
    ),
];
const STAMPS: [&str; 2] = ["SystemModstamp", "LastModifiedDate"];

/// An 18-character id.
pub fn id(prefix: &str, number: usize) -> String {
    let capitals = prefix
        .bytes()
        .enumerate()
        .map(|(place, byte)| u8::from(byte.is_ascii_uppercase()) << place);
    format!(
        "{prefix}{number:012}{}AA",
        char::from(b'A' + capitals.sum::<u8>())
    )
}

#[derive(Default)]
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Value>,
    pub is_only_described: bool,
    pub refuses_counts: bool,
    pub refuses_ranges: bool,
    /// A query that holds this text gets a 500. The empty text is in every query.
    pub fails_on: Option<&'static str>,
    /// Answers announce one row more than they have.
    pub overstates: bool,
    /// A row that is counted and announced, and never sent.
    pub withheld: Option<String>,
}

impl Table {
    pub fn is_flag(column: &str) -> bool {
        ["Is", "Has", "Does", "Permissions", "MaximumPermissions"]
            .iter()
            .any(|start| column.starts_with(start))
    }
}

pub struct Org {
    pub tables: BTreeMap<&'static str, Table>,
    /// The elements of each object's SharingRules. `None` where the user may not use the Metadata API.
    pub sharing_rules: Option<BTreeMap<&'static str, String>>,
    /// The stamp of the next change, in seconds. It starts long ago.
    pub clock: i64,
    /// How far each change moves the clock.
    pub tick: i64,
}

impl Org {
    /// Ana has the set Sales. Ben has the group Support, which is Sales with Edit and Run Reports muted.
    pub fn sample() -> Self {
        let mut org = Self {
            tables: BTreeMap::new(),
            sharing_rules: Some([("Account", String::new())].into()),
            clock: 1_600_000_000,
            tick: 1,
        };
        for (name, columns) in COLUMNS {
            org.add_table(name, columns);
        }
        let (license, profile, group, muting) =
            (id("100", 1), id("00e", 1), id("0PG", 1), id("0QM", 1));
        let [own, sales, aggregate] = [1, 2, 3].map(|number| id("0PS", number));
        org.insert(
            "UserLicense",
            json!({ "Id": license, "Name": "Salesforce" }),
        );
        org.insert(
            "Profile",
            json!({ "Id": profile, "Name": "Minimum Access", "UserLicenseId": license }),
        );
        org.insert(
            "PermissionSetGroup",
            json!({ "Id": group, "DeveloperName": "Support", "Status": "Updated" }),
        );
        for set in [
            json!({ "Id": own, "Name": "X00e1", "Type": "Profile", "IsOwnedByProfile": true, "ProfileId": profile }),
            json!({ "Id": sales, "Name": "Sales", "Type": "Regular", "PermissionsRunReports": true }),
            json!({ "Id": aggregate, "Name": "Support", "Type": "Group", "PermissionSetGroupId": group }),
        ] {
            org.insert("PermissionSet", set);
        }
        org.insert(
            "MutingPermissionSet",
            json!({ "Id": muting, "DeveloperName": "Quiet", "PermissionsRunReports": true }),
        );
        for (number, member) in [(1, &sales), (2, &muting)] {
            let component = json!({ "Id": id("0PM", number), "PermissionSetGroupId": group, "PermissionSetId": member });
            org.insert("PermissionSetGroupComponent", component);
        }
        org.grant_object(1, &sales, "Account", true);
        org.grant_object(2, &aggregate, "Account", false);
        org.grant_object(3, &muting, "Account", true);
        org.update("ObjectPermissions", &id("110", 3), "PermissionsRead", false);
        org.grant_field(1, &sales, "Phone");
        for (field, is_permissionable, is_writable) in
            [("Phone", true, true), ("Tier__c", false, true)]
        {
            org.add_field(field, is_permissionable, is_writable);
        }
        org.insert(
            "CustomPermission",
            json!({ "Id": id("0CP", 1), "DeveloperName": "Approve" }),
        );
        let (entity, entity_type) = (id("0CP", 1), "CustomPermission");
        let access = json!({ "Id": id("0J0", 1), "ParentId": sales, "SetupEntityId": entity, "SetupEntityType": entity_type });
        org.insert("SetupEntityAccess", access);
        org.insert(
            "Organization",
            json!({ "Id": id("00D", 1), "Name": "Acme", "DefaultAccountAccess": "None" }),
        );
        let tab = json!({ "Id": id("01P", 1), "ParentId": sales, "Name": "Invoice__c", "Visibility": "DefaultOn" });
        org.insert("PermissionSetTabSetting", tab);
        org.add_user(1, "ana");
        org.add_user(2, "ben");
        org.assign(1, 1, &sales);
        org.assign(2, 2, &aggregate);
        org.update(
            "PermissionSetAssignment",
            &id("0Pa", 2),
            "PermissionSetGroupId",
            group,
        );
        org
    }

    pub fn add_table(&mut self, name: &'static str, columns: &str) {
        let mut table = Table::default();
        table.columns.push("Id".to_owned());
        table.columns.extend(columns.split(' ').map(str::to_owned));
        if name != "UserLogin" {
            table.columns.push("SystemModstamp".to_owned());
        }
        self.tables.insert(name, table);
    }

    pub fn table(&mut self, name: &str) -> &mut Table {
        self.tables.get_mut(name).unwrap()
    }

    pub fn describe(&self, name: &str) -> Option<Value> {
        let field = |name: &String| json!({ "name": name, "type": if Table::is_flag(name) { "boolean" } else { "string" } });
        let fields: Vec<_> = self.tables.get(name)?.columns.iter().map(field).collect();
        Some(json!({ "name": name, "queryable": true, "fields": fields }))
    }

    fn stamp(&mut self) -> String {
        self.clock += self.tick;
        jiff::Timestamp::from_second(self.clock)
            .unwrap()
            .strftime("%Y-%m-%dT%H:%M:%S.000+0000")
            .to_string()
    }

    pub fn insert(&mut self, table: &str, mut row: Value) {
        let stamp = self.stamp();
        STAMPS
            .iter()
            .for_each(|column| row[column] = stamp.clone().into());
        self.table(table).rows.push(row);
    }

    /// For a change that leaves the stamps as they are.
    pub fn row(&mut self, table: &str, id: &str) -> &mut Value {
        self.table(table)
            .rows
            .iter_mut()
            .find(|row| row["Id"] == id)
            .unwrap()
    }

    pub fn update(&mut self, table: &str, id: &str, column: &str, value: impl Into<Value>) {
        let stamp = self.stamp();
        let row = self.row(table, id);
        STAMPS
            .iter()
            .for_each(|column| row[column] = stamp.clone().into());
        row[column] = value.into();
    }

    pub fn delete(&mut self, table: &str, id: &str) {
        let rows = &mut self.table(table).rows;
        rows.remove(rows.iter().position(|row| row["Id"] == id).unwrap());
    }

    pub fn drop_column(&mut self, table: &str, column: &str) {
        self.table(table).columns.retain(|other| other != column);
    }

    pub fn add_user(&mut self, number: usize, name: &str) {
        let (user, username) = (id("005", number), format!("{name}@example.com"));
        self.insert("User", json!({ "Id": user, "Username": username, "IsActive": true, "ProfileId": id("00e", 1) }));
        self.insert(
            "UserLogin",
            json!({ "Id": id("0Yw", number), "UserId": user, "IsFrozen": false }),
        );
    }

    pub fn assign(&mut self, number: usize, user: usize, set: &str) {
        let row = json!({ "Id": id("0Pa", number), "AssigneeId": id("005", user), "PermissionSetId": set, "IsActive": true });
        self.insert("PermissionSetAssignment", row);
    }

    pub fn grant_object(&mut self, number: usize, parent: &str, object: &str, may_edit: bool) {
        let mut row = json!({ "Id": id("110", number), "ParentId": parent, "SobjectType": object });
        (row["PermissionsRead"], row["PermissionsEdit"]) = (true.into(), may_edit.into());
        self.insert("ObjectPermissions", row);
    }

    /// Gives Read on a field of Account.
    pub fn grant_field(&mut self, number: usize, parent: &str, field: &str) {
        let mut row =
            json!({ "Id": id("01k", number), "ParentId": parent, "SobjectType": "Account" });
        (row["Field"], row["PermissionsRead"]) = (format!("Account.{field}").into(), true.into());
        self.insert("FieldPermissions", row);
    }

    /// Adds a field to Account. Its name stands in for its id.
    pub fn add_field(&mut self, name: &str, is_permissionable: bool, is_writable: bool) {
        let row = json!({
            "Id": name,
            "EntityDefinition.QualifiedApiName": "Account",
            "QualifiedApiName": name,
            "IsPermissionable": is_permissionable,
            "IsCreatable": is_writable,
            "IsUpdatable": is_writable,
        });
        self.insert("EntityParticle", row);
    }

    /// Gives both types of set as many user permissions as a real org has, which no single query can name.
    pub fn add_many_permissions(&mut self) {
        for table in ["PermissionSet", "MutingPermissionSet"] {
            self.table(table)
                .columns
                .extend((0..800).map(|number| format!("PermissionsManageSomething{number:03}")));
        }
    }

    /// Adds sets 100 to 129, each with Read on 400 fields, and gives Ana the first and the last.
    pub fn add_many_rows(&mut self) {
        for set in 100..130 {
            self.insert(
                "PermissionSet",
                json!({ "Id": id("0PS", set), "Name": format!("Set{set}") }),
            );
            (0..400).for_each(|field| {
                self.grant_field(
                    set * 1000 + field,
                    &id("0PS", set),
                    &format!("F{}__c", set + field),
                )
            });
        }
        [100, 129]
            .into_iter()
            .for_each(|set| self.assign(set, 1, &id("0PS", set)));
    }
}
