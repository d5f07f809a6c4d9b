# A small org to try grantd on. docs/input.md describes every key.

users:
  ana@example.com:
    name: Ana Alves
    federation_id: E1001
    profile: Standard User
    sets: [Sales]

  # Gets Sales and Merchandise_Manager through a group, less what the group mutes.
  ben@example.com:
    name: Ben Brandt
    profile: Standard User
    groups: [Store_Team]

  # Her time as an auditor is over. Emergency_Access counts only in requests that activate it.
  chloe@example.com:
    name: Chloé Caron
    profile: Standard User
    sets:
      - { name: Auditor, expires: 2025-06-30 }
      - Emergency_Access

  dev@example.com:
    name: Dev Desai
    profile: System Administrator

  # Muting acts inside its group alone, so this direct assignment still lets her delete merchandise.
  emi@example.com:
    name: Emi Endo
    profile: Standard User
    sets: [Merchandise_Manager]
    groups: [Store_Team]

  # Frozen and inactive users hold nothing, whatever they are assigned.
  finn@example.com: { name: Finn Frost, profile: Standard User, sets: [Sales], frozen: true }
  gus@example.com: { name: Gus Grant, profile: Standard User, sets: [Sales], active: false }

profiles:
  Standard User:
    license: Salesforce
    permissions: [ActivitiesAccess]
    objects:
      Account: [read]
      Merchandise__c: [read]
    fields:
      Merchandise__c.Price__c: [read]

  # ModifyAllData opens every object, and no field.
  System Administrator:
    license: Salesforce
    permissions: [ModifyAllData, ViewAllData, ManageUsers, ApiEnabled]
    fields:
      Account.Phone: [read, edit]

sets:
  Sales:
    label: Sales
    permissions: [ApiEnabled, TransferAnyLead]
    objects:
      Account: [read, create, edit]
      Lead: [read, create, edit]
    fields:
      Account.Phone: [read, edit]
      Account.AnnualRevenue: [read]
    custom_permissions: [Approve_Discount]

  Merchandise_Manager:
    label: Merchandise Manager
    objects:
      Merchandise__c: [read, create, edit, delete]
    fields:
      Merchandise__c.Price__c: [read, edit]
      Merchandise__c.Cost__c: [read, edit]
      Merchandise__c.Margin__c: [read]
    apex_classes: [InventoryService]

  Auditor:
    label: Auditor
    permissions: [ViewAllData]

  Emergency_Access:
    label: Emergency Access
    session: true
    objects:
      Account: [read, edit, delete, view_all, modify_all]

groups:
  Store_Team:
    label: Store Team
    sets: [Sales, Merchandise_Manager]
    mute:
      objects:
        Merchandise__c: [delete]
      fields:
        Merchandise__c.Cost__c: [edit]

fields:
  Merchandise__c.Sku__c: required # follows its object
  Merchandise__c.Margin__c: formula # never writable

objects:
  Merchandise_Review__c: { parent: Merchandise__c } # takes no object permissions of its own

licenses:
  Salesforce: {}
