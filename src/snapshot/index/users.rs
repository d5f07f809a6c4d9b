//! Users by each of their names, with their grantors; and each grantor's users.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::GrantorId;
use super::byte_map::Probe;
use super::keys::{AnyCase, Exact};
use super::licenses::{Licenses, NEVER};
use super::sharded_map::ShardedMap;
use crate::model::schema::{assignment, profile, user, user_login};
use crate::model::standard::UserClass;
use crate::model::{Id, Kind, Millis};
use crate::tables::{Chunked, Handle, Row, Tables};

/// A value names two users.
#[derive(Debug)]
pub struct Ambiguous;

/// All that a check needs to know of a user, read in place from beside the user's name.
#[derive(Clone, Copy)]
pub struct UserEntry<'a> {
    pub slot: u32,
    /// Neither deactivated nor frozen.
    pub active: bool,
    permanent: &'a [[u8; 4]],
    expiring: &'a [u8],
}

impl<'a> UserEntry<'a> {
    /// The slot, the count of permanent grantors with `active` as its lowest bit, then both lists.
    fn encode(user: Row<'_>, licenses: &Licenses) -> Vec<u8> {
        let mut logins = user.children(user_login::USER);
        let active =
            user.flag(user::IS_ACTIVE) && !logins.any(|login| login.flag(user_login::IS_FROZEN));
        let slot = user.handle().slot;
        let mut bytes = Vec::with_capacity(96);
        let mut expiring = Vec::new();
        bytes.extend(u64::from(slot).to_le_bytes());
        for row in user.children(assignment::ASSIGNEE) {
            let Some(assigned) = Self::grantor_of(row).filter(|_| row.is_switched_on()) else {
                continue;
            };
            let expiry = row.time(assignment::EXPIRATION_DATE).unwrap_or(NEVER);
            licenses.resolve(assigned, expiry, slot, |grantor, end| {
                if end == NEVER {
                    bytes.extend(grantor.0.to_le_bytes());
                } else {
                    expiring.extend(grantor.0.to_le_bytes());
                    expiring.extend(end.to_le_bytes());
                }
            });
        }
        let permanent = (bytes.len() as u32 - 8) / 4;
        bytes.splice(4..8, (permanent << 1 | u32::from(active)).to_le_bytes());
        bytes.extend(expiring);
        bytes
    }

    #[inline]
    pub(super) fn decode(bytes: &'a [u8]) -> Option<Self> {
        let (header, lists) = bytes.split_first_chunk()?;
        let header = u64::from_le_bytes(*header);
        let (permanent, expiring) = lists.split_at_checked((header >> 33) as usize * 4)?;
        let active = header >> 32 & 1 == 1;
        Some(Self {
            slot: header as u32,
            active,
            permanent: permanent.as_chunks().0,
            expiring,
        })
    }

    pub fn grantor_of(assignment: Row<'_>) -> Option<GrantorId> {
        GrantorId::of(
            assignment
                .link(assignment::GROUP)
                .or(assignment.link(assignment::SET))?,
        )
    }

    pub fn handle(&self) -> Handle {
        Handle {
            kind: Kind::User,
            slot: self.slot,
        }
    }

    #[inline]
    pub fn permanent(&self) -> impl Iterator<Item = GrantorId> + use<'a> {
        self.permanent
            .iter()
            .map(|bytes| GrantorId(u32::from_le_bytes(*bytes)))
    }

    #[inline]
    pub fn has_expiring(&self) -> bool {
        !self.expiring.is_empty()
    }

    #[inline]
    pub fn expiring(&self) -> impl Iterator<Item = (GrantorId, Millis)> + use<'a> {
        self.expiring
            .as_chunks::<12>()
            .0
            .iter()
            .map(|[a, b, c, d, expiry @ ..]| {
                (
                    GrantorId(u32::from_le_bytes([*a, *b, *c, *d])),
                    Millis::from_le_bytes(*expiry),
                )
            })
    }

    fn assignments(&self) -> impl Iterator<Item = (GrantorId, Option<Millis>)> + use<'a> {
        self.permanent().map(|grantor| (grantor, None)).chain(
            self.expiring()
                .map(|(grantor, expiry)| (grantor, Some(expiry))),
        )
    }
}

/// The users that one grantor is assigned to, by slot.
#[derive(Clone, Default)]
pub struct Assignees {
    pub permanent: RoaringBitmap,
    /// Sorted.
    pub expiring: Vec<(u32, Millis)>,
}

impl Assignees {
    fn set(&mut self, slot: u32, expiry: Option<Millis>, present: bool) {
        let Some(expiry) = expiry else {
            return set_member(&mut self.permanent, slot, present);
        };
        match self.expiring.binary_search(&(slot, expiry)) {
            Err(position) if present => self.expiring.insert(position, (slot, expiry)),
            Ok(position) if !present => _ = self.expiring.remove(position),
            Ok(_) | Err(_) => {}
        }
    }
}

fn set_member(slots: &mut RoaringBitmap, slot: u32, present: bool) {
    if present {
        slots.insert(slot);
    } else {
        slots.remove(slot);
    }
}

/// Like [`set_member`], but copies a shared bitmap only if it changes.
fn set_shared_member(slots: &mut Arc<RoaringBitmap>, slot: u32, present: bool) {
    if slots.contains(slot) != present {
        set_member(Arc::make_mut(slots), slot, present);
    }
}

/// A user's own UserType decides, or else the profile.
fn class_of(user: Row<'_>) -> UserClass {
    UserClass::of_user_type(user.text(user::USER_TYPE))
        .or_else(|| user.parent(user::PROFILE).map(class_of_profile))
        .unwrap_or(UserClass::Internal)
}

pub(super) fn class_of_profile(profile: Row<'_>) -> UserClass {
    let by_license = || match profile.parent(profile::USER_LICENSE) {
        Some(license) => UserClass::of_license(license.name()),
        None => UserClass::Internal,
    };
    UserClass::of_user_type(profile.text(profile::USER_TYPE)).unwrap_or_else(by_license)
}

/// One version of a user: the record, and its encoded [`UserEntry`].
struct Version<'a> {
    row: Row<'a>,
    entry: Vec<u8>,
}

impl<'a> Version<'a> {
    fn of(row: Row<'a>, licenses: &Licenses) -> Self {
        let entry = UserEntry::encode(row, licenses);
        Self { row, entry }
    }

    fn entry(&self) -> Option<UserEntry<'_>> {
        UserEntry::decode(&self.entry)
    }
}

#[derive(Clone, Default)]
pub struct Users {
    by_username: ShardedMap<AnyCase>,
    by_id: ShardedMap<Exact>,
    by_federation: ShardedMap<Exact>,
    /// How many ids are not Salesforce's. With none, most values need no lookup as an id.
    other_ids: usize,
    /// How many usernames could be taken for an id, or for a value with a prefix.
    odd_usernames: usize,
    assignees: Chunked<Arc<Assignees>>,
    inactive: Arc<RoaringBitmap>,
    guests: Arc<RoaringBitmap>,
    /// Guests are among them.
    external: Arc<RoaringBitmap>,
    in_id_order: Arc<Vec<u32>>,
}

type Found<'a> = Result<Option<UserEntry<'a>>, Ambiguous>;

#[inline]
fn only(found: Option<(&[u8], bool)>) -> Found<'_> {
    match found {
        Some((_, true)) => Err(Ambiguous),
        _ => Ok(found.and_then(|(bytes, _)| UserEntry::decode(bytes))),
    }
}

#[derive(Clone, Copy)]
pub struct UserProbe<'a> {
    pub probe: Probe<'a>,
    key: &'a str,
}

impl Users {
    pub(super) fn build(tables: &Tables, licenses: &Licenses) -> Self {
        let count = tables.len(Kind::User);
        let mut users = Self {
            by_username: ShardedMap::with_capacity(count),
            by_id: ShardedMap::with_capacity(count),
            by_federation: ShardedMap::with_capacity(count),
            ..Self::default()
        };
        for user in tables.rows(Kind::User) {
            users.replace(user.handle().slot, None, Some(Version::of(user, licenses)));
        }
        users.by_username.shrink();
        users.by_id.shrink();
        users.by_federation.shrink();
        let mut order: Vec<(Id, u32)> = tables
            .rows(Kind::User)
            .map(|user| (user.id(), user.handle().slot))
            .collect();
        order.sort_unstable();
        users.in_id_order = Arc::new(order.iter().map(|(_, slot)| *slot).collect());
        users
    }

    /// The user that a request's `user` names.
    #[inline(never)]
    pub fn find(&self, value: &str) -> Found<'_> {
        let bare = self.find_bare(value);
        let named = if let Some(id) = value.strip_prefix("id:") {
            self.find_id(id)?
        } else if let Some(username) = value.strip_prefix("username:") {
            only(self.by_username.get(username))?
        } else if let Some(federation) = value.strip_prefix("federation:") {
            only(self.by_federation.get(federation))?
        } else {
            return bare;
        };
        // A user who is literally called "id:7" must not be taken for the one whose id is 7, nor the reverse.
        match (named, bare?) {
            (Some(named), Some(other)) if named.slot != other.slot => Err(Ambiguous),
            _ => Ok(named),
        }
    }

    #[inline]
    fn find_bare(&self, value: &str) -> Found<'_> {
        let could_be_id = self.other_ids > 0 || matches!(value.len(), 15 | 18);
        let by_id = if could_be_id {
            self.find_id(value)?
        } else {
            None
        };
        match (by_id, only(self.by_username.get(value))?) {
            (Some(one), Some(other)) if one.slot != other.slot => Err(Ambiguous),
            (by_id, by_username) => Ok(by_id.or(by_username)),
        }
    }

    /// Starts the one lookup that will most likely find the user.
    #[inline(always)]
    pub fn probe<'a>(&'a self, value: &'a str) -> UserProbe<'a> {
        let is_like_an_id = matches!(value.len(), 15 | 18) && value.starts_with("005");
        match value.get(..15) {
            Some(id) if is_like_an_id && Id::ends_well(value) => UserProbe {
                probe: self.by_id.probe(id),
                key: id,
            },
            _ => UserProbe {
                probe: self.by_username.probe(value),
                key: value,
            },
        }
    }

    /// As [`Self::find`]. In most orgs no value can name two users, and then what the probe finds is the answer.
    #[inline(always)]
    pub fn find_from<'a>(
        &'a self,
        UserProbe { probe, key }: UserProbe<'a>,
        value: &str,
    ) -> Found<'a> {
        match probe.quick_value(key) {
            Some(entry) if self.other_ids + self.odd_usernames == 0 => Ok(UserEntry::decode(entry)),
            _ => self.find(value),
        }
    }

    fn find_id(&self, id: &str) -> Found<'_> {
        only(self.by_id.get(Id::identity(id)))
    }

    pub fn assignees(&self) -> impl Iterator<Item = (GrantorId, &Assignees)> {
        let all = (0..)
            .map(GrantorId)
            .zip(self.assignees.iter().map(Arc::as_ref));
        all.filter(|(_, users)| !users.permanent.is_empty() || !users.expiring.is_empty())
    }

    pub fn inactive(&self) -> &RoaringBitmap {
        &self.inactive
    }

    pub fn guests(&self) -> &RoaringBitmap {
        &self.guests
    }

    pub fn external(&self) -> &RoaringBitmap {
        &self.external
    }

    /// Whether neither has external users, or no change between the two revisions touched one.
    pub fn has_classes_of(&self, other: &Self) -> bool {
        let is_shared = Arc::ptr_eq(&self.guests, &other.guests)
            && Arc::ptr_eq(&self.external, &other.external);
        is_shared || (self.external.is_empty() && other.external.is_empty())
    }

    /// The slots of the users whose ids come after `id`, in order of id.
    pub fn after(&self, tables: &Tables, id: Option<&Id>) -> &[u32] {
        let id_of = |slot: &u32| {
            tables
                .row(Handle {
                    kind: Kind::User,
                    slot: *slot,
                })
                .map(|user| user.id())
        };
        let start = id.map_or(0, |id| {
            self.in_id_order
                .partition_point(|slot| id_of(slot).as_ref() <= Some(id))
        });
        self.in_id_order.get(start..).unwrap_or_default()
    }

    /// Takes in the changes to these users, their logins, their assignments and their seats.
    pub(super) fn update(
        &mut self,
        (old, old_licenses): (&Tables, &Licenses),
        (new, new_licenses): (&Tables, &Licenses),
        changed: &[Handle],
    ) {
        let mut gone = RoaringBitmap::new();
        let mut arrived = Vec::new();
        for handle in changed {
            let before = old.row(*handle);
            let after = new.row(*handle);
            self.replace(
                handle.slot,
                before.map(|user| Version::of(user, old_licenses)),
                after.map(|user| Version::of(user, new_licenses)),
            );
            if before.map(|user| user.id()) != after.map(|user| user.id()) {
                gone.extend(before.map(|_| handle.slot));
                arrived.extend(after);
            }
        }
        if !gone.is_empty() {
            Arc::make_mut(&mut self.in_id_order).retain(|slot| !gone.contains(*slot));
        }
        for user in arrived {
            let position = self.in_id_order.len() - self.after(new, Some(&user.id())).len();
            Arc::make_mut(&mut self.in_id_order).insert(position, user.handle().slot);
        }
    }

    fn replace(&mut self, slot: u32, before: Option<Version<'_>>, after: Option<Version<'_>>) {
        if let Some(before) = &before {
            self.remove_names(before.row);
            self.set_assignments(before, after.as_ref(), false);
        }
        if let Some(after) = &after {
            self.add_names(after.row, &after.entry);
            self.set_assignments(after, before.as_ref(), true);
        }
        let entry = after.as_ref().and_then(Version::entry);
        let class = after
            .as_ref()
            .map_or(UserClass::Internal, |after| class_of(after.row));
        set_shared_member(
            &mut self.inactive,
            slot,
            entry.is_some_and(|entry| !entry.active),
        );
        set_shared_member(&mut self.guests, slot, class == UserClass::Guest);
        set_shared_member(&mut self.external, slot, class != UserClass::Internal);
    }

    /// Adds or removes only what `other` does not have too, since each grantor that is touched has its bitmap copied.
    fn set_assignments(
        &mut self,
        version: &Version<'_>,
        other: Option<&Version<'_>>,
        present: bool,
    ) {
        let Some(entry) = version.entry() else {
            return;
        };
        let other = other.and_then(Version::entry);
        let unchanged: foldhash::HashSet<_> =
            other.iter().flat_map(UserEntry::assignments).collect();
        for (grantor, expiry) in entry.assignments() {
            if !unchanged.contains(&(grantor, expiry)) {
                Arc::make_mut(self.assignees.edit(grantor.index()))
                    .set(entry.slot, expiry, present);
            }
        }
    }

    fn add_names(&mut self, user: Row<'_>, entry: &[u8]) {
        let id = user.id();
        let username = user.text(user::USERNAME);
        let federation = user.text(user::FEDERATION_IDENTIFIER);
        self.odd_usernames += usize::from(is_odd(username));
        self.other_ids += usize::from(matches!(id, Id::Other(_)));
        id.with_text(|id| self.by_id.insert(Id::identity(id), entry));
        if !username.is_empty() {
            self.by_username.insert(username, entry);
        }
        if !federation.is_empty() {
            self.by_federation.insert(federation, entry);
        }
    }

    fn remove_names(&mut self, user: Row<'_>) {
        let id = user.id();
        let username = user.text(user::USERNAME);
        let federation = user.text(user::FEDERATION_IDENTIFIER);
        // An entry starts with its slot, which tells it from a namesake's.
        let slot = user.handle().slot.to_le_bytes();
        self.odd_usernames -= usize::from(is_odd(username));
        self.other_ids -= usize::from(matches!(id, Id::Other(_)));
        id.with_text(|id| self.by_id.remove(Id::identity(id), &slot));
        self.by_username.remove(username, &slot);
        if !federation.is_empty() {
            self.by_federation.remove(federation, &slot);
        }
    }
}

/// Whether a username could be taken for an id, or for a value with a prefix.
fn is_odd(username: &str) -> bool {
    let is_like_an_id = matches!(username.len(), 15 | 18)
        && username.bytes().all(|byte| byte.is_ascii_alphanumeric());
    is_like_an_id || username.contains(':')
}
