package grantd

import (
	"fmt"
	"strings"

	"grantd.example/grantd/grantdv1"
)

// Action is what a user wants to do.
type Action string

// Objects take the first seven. Fields take Read, Create and Edit. Records take Read, Edit,
// Delete, Transfer and Share. Use is for user permissions and setup entities.
const (
	Read          Action = "read"
	Create        Action = "create"
	Edit          Action = "edit"
	Delete        Action = "delete"
	ViewAll       Action = "view_all"
	ModifyAll     Action = "modify_all"
	ViewAllFields Action = "view_all_fields"
	Transfer      Action = "transfer"
	Share         Action = "share"
	Use           Action = "use"
)

var objectActions = map[Action]grantdv1.ObjectAccess{
	Read:          grantdv1.ObjectAccess_OBJECT_ACCESS_READ,
	Create:        grantdv1.ObjectAccess_OBJECT_ACCESS_CREATE,
	Edit:          grantdv1.ObjectAccess_OBJECT_ACCESS_EDIT,
	Delete:        grantdv1.ObjectAccess_OBJECT_ACCESS_DELETE,
	ViewAll:       grantdv1.ObjectAccess_OBJECT_ACCESS_VIEW_ALL_RECORDS,
	ModifyAll:     grantdv1.ObjectAccess_OBJECT_ACCESS_MODIFY_ALL_RECORDS,
	ViewAllFields: grantdv1.ObjectAccess_OBJECT_ACCESS_VIEW_ALL_FIELDS,
}

var fieldActions = map[Action]grantdv1.FieldAccess{
	Read:   grantdv1.FieldAccess_FIELD_ACCESS_READ,
	Create: grantdv1.FieldAccess_FIELD_ACCESS_CREATE,
	Edit:   grantdv1.FieldAccess_FIELD_ACCESS_EDIT,
}

var recordActions = map[Action]grantdv1.RecordAction{
	Read:     grantdv1.RecordAction_RECORD_ACTION_READ,
	Edit:     grantdv1.RecordAction_RECORD_ACTION_EDIT,
	Delete:   grantdv1.RecordAction_RECORD_ACTION_DELETE,
	Transfer: grantdv1.RecordAction_RECORD_ACTION_TRANSFER,
	Share:    grantdv1.RecordAction_RECORD_ACTION_SHARE,
}

func lookUp[T any](actions map[Action]T, action Action, kind string) (T, error) {
	number, found := actions[action]
	if !found {
		return number, fmt.Errorf("grantd: %q is not an action on %s", action, kind)
	}
	return number, nil
}

func permission(action Action, target string) (*grantdv1.Permission, error) {
	if action == Use {
		if kind, name, found := strings.Cut(target, " "); found {
			entity := &grantdv1.SetupEntity{Type: kind, Name: name}
			return &grantdv1.Permission{Kind: &grantdv1.Permission_SetupEntity{SetupEntity: entity}}, nil
		}
		return &grantdv1.Permission{Kind: &grantdv1.Permission_UserPermission{UserPermission: target}}, nil
	}
	if object, name, found := strings.Cut(target, "."); found {
		access, err := lookUp(fieldActions, action, "a field")
		field := &grantdv1.FieldPermission{Object: object, Field: name, Access: access}
		return &grantdv1.Permission{Kind: &grantdv1.Permission_Field{Field: field}}, err
	}
	access, err := lookUp(objectActions, action, "an object")
	object := &grantdv1.ObjectPermission{Object: target, Access: access}
	return &grantdv1.Permission{Kind: &grantdv1.Permission_Object{Object: object}}, err
}
