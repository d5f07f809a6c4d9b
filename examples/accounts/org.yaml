# Who may do what with the accounts in schema.sql. docs/clients.md walks through it.

roles:
  Sales_Manager: [Sales_Rep]

users:
  maria: { id: u-maria, role: Sales_Manager, sets: [Sales, Finance] }
  ana: { id: u-ana, role: Sales_Rep, sets: [Sales] }
  ben: { id: u-ben, role: Sales_Rep, sets: [Sales] }
  nils: { id: u-nils, sets: [Support] }

public_groups:
  Nordic_Support: { users: [nils] }

objects:
  Account:
    default: private # An account is open to its owner and to the roles above, and further by a rule or a share.
    rules:
      Nordic: { where: Region = Nordic, to: { group: Nordic_Support }, access: read }

sets:
  Sales:
    objects: { Account: [read, edit] }
    fields: { Account.Region: [read, edit] }
  Finance:
    fields: { Account.AnnualRevenue: [read, edit] }
  Support:
    objects: { Account: [read] }
    fields: { Account.Region: [read] }
