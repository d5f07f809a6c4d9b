package main

import (
	"encoding/json"
	"os"
	"time"

	"grantd.example/grantd"
)

// line is one call, as driving.py describes it.
type line struct {
	Call   string
	Client json.RawMessage
	Scope  struct {
		Org              *string
		MinRevision      uint64
		Activated        []string
		UseDerivedShares bool
	}
	User, Target, Database, SQL, SOQL, Org string

	Action        grantd.Action
	Model         givenModel
	Record        *givenRecord
	Records       []givenRecord
	Checks        [][3]string
	Objects, Keys []string
	Body          grantd.Row
	Seconds       float64
}

type givenModel struct {
	grantd.Model
	IDTypes map[string]string
	Related []givenModel
	Shares  *struct {
		grantd.ShareTable
		RecordIDType string
	}
}

type givenRecord struct {
	Model   givenModel
	Row     grantd.Row
	Shares  [][2]string
	Related []givenRecord
}

var idTypes = map[string]grantd.IDType{"integer": grantd.Integer, "uuid": grantd.UUID}

var clients = map[string]*grantd.Client{}

func seconds(count float64) time.Duration {
	return time.Duration(count * float64(time.Second))
}

func (l line) client() (*grantd.Client, error) {
	client := clients[string(l.Client)]
	if client == nil {
		var settings struct {
			grantd.Config
			Timeout float64
			Env     map[string]string
		}
		err := json.Unmarshal(l.Client, &settings)
		if err != nil {
			return nil, err
		}
		for name, value := range settings.Env {
			os.Setenv(name, value)
			defer os.Unsetenv(name)
		}
		settings.Config.Timeout = seconds(settings.Timeout)
		if client, err = grantd.New(settings.Config); err != nil {
			return nil, err
		}
		clients[string(l.Client)] = client
	}
	if l.Scope.Org != nil {
		client = client.WithOrg(*l.Scope.Org)
	}
	if l.Scope.UseDerivedShares {
		client = client.WithDerivedShares()
	}
	return client.WithRevision(l.Scope.MinRevision, 0).WithActivated(l.Scope.Activated...), nil
}

func (given givenModel) model() *grantd.Model {
	model := given.Model
	model.IDTypes = map[string]grantd.IDType{}
	for column, name := range given.IDTypes {
		model.IDTypes[column] = idTypes[name]
	}
	for _, related := range given.Related {
		model.Related = append(model.Related, related.model())
	}
	if given.Shares != nil {
		model.Shares = &given.Shares.ShareTable
		model.Shares.RecordIDType = idTypes[given.Shares.RecordIDType]
	}
	return &model
}

func (given givenRecord) record() grantd.Record {
	record := given.Model.model().Record(given.Row)
	for _, share := range given.Shares {
		record.Shares = append(record.Shares, grantd.RecordShare{UserOrGroupID: share[0], Level: share[1]})
	}
	for _, related := range given.Related {
		record.Related = append(record.Related, related.record())
	}
	return record
}
