//! Users, activities, email and files.

use super::{CREATE_EDIT, EDIT_DELETE, ObjectRule, READ};
use crate::model::AccessSet;

const fn activity(name: &'static str, permission: &'static str) -> ObjectRule<'static> {
    ObjectRule::new(name)
        .read_with("ActivitiesAccess")
        .write_with(permission)
}

/// Every profile has these objects. Sharing alone decides which of their records a user reaches.
const fn file(name: &'static str) -> ObjectRule<'static> {
    let rule = ObjectRule::new(name);
    rule.free(rule.writing).for_guests(READ)
}

#[rustfmt::skip]
pub const RULES: &[ObjectRule<'_>] = &[
    // Salesforce deactivates users and never deletes them.
    ObjectRule::new("User").only(CREATE_EDIT).despite_rows()
        .free(READ)
        .write_with("ManageUsers;ManageInternalUsers")
        .data_access(AccessSet::VIEW_ALL_DATA),
    activity("Task", "EditTask").despite_rows(),
    activity("Event", "EditEvent").despite_rows(),
    activity("EmailMessage", "EmailSingle").parent("Case")
        .writable("Status"),

    file("ContentVersion").only(CREATE_EDIT)
        .writable("ContentUrl Description ExternalDataSourceId ExternalDocumentInfo1 \
            ExternalDocumentInfo2 Language ReasonForChange SharingOption SharingPrivacy TagCsv \
            Title VersionData")
        .set_once("ContentBodyId ContentDocumentId ContentLocation ContentModifiedDate \
            FirstPublishLocationId IsAssetEnabled IsMajorVersion NetworkId Origin PathOnClient")
        .read_only("Checksum ContentModifiedById ContentSize FeaturedContentBoost FeaturedContentDate \
            FileExtension FileType IsEncrypted IsLatest NegativeRatingCount PositiveRatingCount \
            PublishStatus RatingCount TextPreview VersionNumber"),
    file("ContentDocument").only(EDIT_DELETE)
        .writable("IsArchived")
        .read_only("ArchivedById ArchivedDate ContentAssetId ContentModifiedDate ContentSize Description \
            FileExtension FileType LastReferencedDate LastViewedDate LatestPublishedVersionId \
            ParentId PublishStatus SharingOption SharingPrivacy Title"),
    file("ContentDocumentLink")
        .writable("ShareType Visibility")
        .set_once("ContentDocumentId LinkedEntityId"),
    file("ContentNote")
        .writable("Content SharingPrivacy Title")
        .read_only("ContentModifiedDate ContentSize FileExtension FileType IsReadOnly LastViewedDate \
            LatestPublishedVersionId TextPreview"),
    file("Attachment")
        .writable("Body ContentType Description IsPrivate")
        .set_once("ParentId")
        .read_only("BodyLength IsEncrypted"),
    file("Note")
        .writable("Body IsPrivate Title")
        .set_once("ParentId"),
];
