# The org of the scenarios. schema.sql has its records.

roles:
  Head: [East, West]

users:
  boss: { id: u-boss, role: Head, sets: [Lender, Pricing] }
  ana: { id: u-ana, role: East, sets: [Lender, { name: Emergency }] }
  # This id needs every escape of a PostgreSQL array.
  ben: { id: 'u-"ben",\{', role: West, sets: [Lender] }
  risk: { id: u-risk, sets: [Lender] }
  auditor: { id: u-auditor, sets: [Auditor] }
  gone: { id: u-gone, sets: [Lender], active: false }
  intern: { id: u-intern }

sets:
  Lender:
    permissions: [ApiEnabled]
    custom_permissions: [Approve_Loan]
    objects:
      Loan__c: [read, create, edit, delete]
      Payment__c: [read]
    fields:
      Loan__c.Amount__c: [read, edit]
      Loan__c.Due__c: [read]
      Loan__c.Flagged__c: [read]
  Pricing:
    fields: { Loan__c.Margin__c: [read, edit] }
  Auditor:
    objects: { Loan__c: [read, view_all] }
  Emergency:
    session: true
    objects: { Loan__c: [read, edit, delete, view_all, modify_all] }

public_groups:
  Reviewers: { users: [risk], bosses: false }

objects:
  Loan__c:
    default: private
    hierarchies: true
    rules:
      Large: { where: Amount__c > 50000, to: { group: Reviewers }, access: read }
      Overdue: { where: Due__c < 2026-02-01, to: { group: Reviewers }, access: read }
      Flagged: { where: Flagged__c = true, to: { group: Reviewers }, access: edit }
  Payment__c: { default: parent }

fields:
  Payment__c.Loan__c: { master: Loan__c }
