//! Objects that go by their parent: Read on it gives Read, and Edit on it lets a user write them.
//!
//! None is among the values of `ObjectPermissions.SobjectType` in a real org's describe. The ways to
//! write each are its supported calls in the Object Reference. The fields are those that a describe
//! calls required and that `FieldPermissions.Field` does not offer.

use super::{CREATE_DELETE, EDIT, ObjectRule};

const fn child(name: &'static str, parent: &'static str) -> ObjectRule<'static> {
    ObjectRule::new(name).parent(parent)
}

#[rustfmt::skip]
pub const RULES: &[ObjectRule<'_>] = &[
    child("CaseComment", "Case").despite_rows()
        .writable("CommentBody IsPublished")
        .set_once("ParentId"),
    child("OpportunityLineItem", "Opportunity").despite_rows()
        .writable("Quantity")
        .set_once("OpportunityId PricebookEntryId"),
    child("OrderItem", "Order").despite_rows()
        .writable("Quantity")
        .set_once("OrderId PricebookEntryId")
        .read_only("OrderItemNumber"),
    child("QuoteLineItem", "Quote").despite_rows()
        .writable("Quantity")
        .set_once("PricebookEntryId Product2Id QuoteId")
        .read_only("LineNumber"),

    child("AccountContactRelation", "Contact")
        .set_once("AccountId ContactId"),
    child("AccountContactRole", "Account")
        .writable("ContactId")
        .set_once("AccountId"),
    child("AccountPartner", "Account").only(CREATE_DELETE)
        .set_once("AccountFromId AccountToId"),
    child("AccountTeamMember", "Account")
        .set_once("AccountId UserId"),
    child("AssetDowntimePeriod", "Asset")
        .writable("EndTime StartTime")
        .set_once("AssetId")
        .read_only("AssetDowntimePeriodNumber"),
    child("AssetRelationship", "Asset")
        .writable("RelatedAssetId")
        .set_once("AssetId")
        .read_only("AssetRelationshipNumber"),
    child("AssetWarranty", "Asset")
        .writable("StartDate")
        .set_once("AssetId")
        .read_only("AssetWarrantyNumber"),
    child("AssignedResource", "ServiceAppointment")
        .writable("ServiceResourceId")
        .set_once("ServiceAppointmentId")
        .read_only("AssignedResourceNumber"),
    child("AssociatedLocation", "Location")
        .writable("LocationId")
        .set_once("ParentRecordId")
        .read_only("AssociatedLocationNumber"),
    child("CampaignMember", "Campaign")
        .writable("Status")
        .set_once("CampaignId ContactId LeadId"),
    child("CartItem", "WebCart")
        .writable("CartDeliveryGroupId")
        .set_once("CartId"),
    child("CaseContactRole", "Case")
        .writable("ContactId")
        .set_once("CasesId"),
    child("CaseMilestone", "Case").only(EDIT)
        .read_only("CaseId TargetDate"),
    child("CaseRelatedIssue", "Case"),
    child("CaseSolution", "Case").only(CREATE_DELETE)
        .set_once("CaseId SolutionId"),
    child("CaseTeamMember", "Case")
        .writable("TeamRoleId")
        .set_once("MemberId ParentId"),
    child("ChangeRequestRelatedIssue", "ChangeRequest"),
    child("ChangeRequestRelatedItem", "ChangeRequest"),
    child("ContractContactRole", "Contract")
        .writable("ContactId")
        .set_once("ContractId"),
    child("CreditMemoLine", "CreditMemo").only(EDIT)
        .read_only("CreditMemoId Type"),
    child("DuplicateRecordItem", "DuplicateRecordSet")
        .writable("RecordId")
        .set_once("DuplicateRecordSetId"),
    child("ExpenseReportEntry", "ExpenseReport")
        .writable("ExpenseId")
        .set_once("ExpenseReportId")
        .read_only("ExpenseReportEntryNumber"),
    child("FulfillmentOrderLineItem", "FulfillmentOrder")
        .writable("Quantity")
        .set_once("FulfillmentOrderId OriginalQuantity Type TypeCode")
        .read_only("FulfillmentOrderLineItemNumber"),
    child("IncidentRelatedItem", "Incident"),
    child("InvoiceLine", "Invoice").only(EDIT)
        .read_only("InvoiceId InvoiceLineEndDate InvoiceLineStartDate Type"),
    child("MacroInstruction", "Macro")
        .writable("Operation SortOrder")
        .set_once("MacroId"),
    child("MaintenanceAsset", "MaintenancePlan")
        .writable("AssetId")
        .set_once("MaintenancePlanId")
        .read_only("MaintenanceAssetNumber"),
    child("OpportunityCompetitor", "Opportunity")
        .set_once("OpportunityId"),
    child("OpportunityContactRole", "Opportunity")
        .writable("ContactId IsPrimary")
        .set_once("OpportunityId"),
    child("OpportunityLineItemSchedule", "Opportunity")
        .writable("ScheduleDate")
        .set_once("OpportunityLineItemId Type"),
    child("OpportunityPartner", "Opportunity").only(CREATE_DELETE)
        .set_once("AccountToId OpportunityId"),
    child("OpportunitySplit", "Opportunity")
        .writable("SplitPercentage")
        .set_once("OpportunityId SplitOwnerId")
        .read_only("Split"),
    child("OpportunityTeamMember", "Opportunity")
        .set_once("OpportunityId UserId"),
    child("OrderDeliveryGroup", "Order")
        .set_once("OrderId")
        .read_only("OrderDeliveryGroupNumber"),
    child("OrderItemSummary", "OrderSummary")
        .read_only("OrderDeliveryGroupSummaryId OrderSummaryId Product2Id Quantity QuantityAllocated \
            QuantityCanceled QuantityFulfilled QuantityOrdered QuantityReturnInitiated \
            QuantityReturned Status"),
    child("PricebookEntry", "Pricebook2")
        .writable("UnitPrice")
        .set_once("Pricebook2Id Product2Id"),
    child("ProblemIncident", "Problem"),
    child("ProblemRelatedItem", "Problem"),
    child("ProductRequestLineItem", "ProductRequest")
        .writable("Product2Id QuantityRequested")
        .set_once("ParentId")
        .read_only("ProductRequestLineItemNumber"),
    child("QuoteDocument", "Quote")
        .set_once("QuoteId"),
    child("ResourceAbsence", "ServiceResource")
        .writable("End ResourceId Start Type")
        .read_only("AbsenceNumber"),
    child("ResourcePreference", "ServiceResource")
        .writable("PreferenceType ServiceResourceId")
        .set_once("RelatedRecordId")
        .read_only("ResourcePreferenceNumber"),
    child("ReturnOrderLineItem", "ReturnOrder")
        .writable("QuantityReturned")
        .set_once("ReturnOrderId")
        .read_only("ReturnOrderLineItemNumber"),
    child("ServiceCrewMember", "ServiceCrew")
        .writable("ServiceResourceId StartDate")
        .set_once("ServiceCrewId")
        .read_only("ServiceCrewMemberNumber"),
    child("ServiceResourceCapacity", "ServiceResource")
        .set_once("ServiceResourceId StartDate")
        .read_only("CapacityNumber"),
    child("ServiceResourceSkill", "ServiceResource")
        .writable("EffectiveStartDate SkillId")
        .set_once("ServiceResourceId")
        .read_only("SkillNumber"),
    child("ServiceTerritoryMember", "ServiceTerritory")
        .writable("EffectiveStartDate ServiceResourceId")
        .set_once("ServiceTerritoryId")
        .read_only("MemberNumber"),
    child("TimeSheetEntry", "TimeSheet")
        .set_once("TimeSheetId")
        .read_only("TimeSheetEntryNumber"),
    child("TimeSlot", "OperatingHours")
        .writable("DayOfWeek EndTime StartTime Type")
        .set_once("OperatingHoursId")
        .read_only("TimeSlotNumber"),
    child("WorkOrderLineItem", "WorkOrder")
        .set_once("WorkOrderId")
        .read_only("LineItemNumber"),
    child("WorkPlanTemplateEntry", "WorkPlanTemplate")
        .writable("WorkStepTemplateId")
        .set_once("WorkPlanTemplateId")
        .read_only("WorkPlanTemplateEntryNumber"),
    child("WorkStep", "WorkPlan")
        .set_once("WorkPlanId"),

    ObjectRule::history("AccountHistory", "Account"),
    ObjectRule::history("AssetHistory", "Asset"),
    ObjectRule::history("CampaignHistory", "Campaign"),
    ObjectRule::history("CaseHistory", "Case"),
    ObjectRule::history("ContactHistory", "Contact"),
    ObjectRule::history("ContractHistory", "Contract"),
    ObjectRule::history("LeadHistory", "Lead"),
    ObjectRule::history("OpportunityHistory", "Opportunity"),
    ObjectRule::history("OrderHistory", "Order"),
    ObjectRule::history("Product2History", "Product2"),
    ObjectRule::history("QuoteHistory", "Quote"),
    ObjectRule::history("WorkOrderHistory", "WorkOrder"),
    ObjectRule::history("OpportunityFieldHistory", "Opportunity"),
];
