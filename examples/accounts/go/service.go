// Lists, reads, patches and transfers accounts, with net/http and database/sql.
// X-User stands in for your own authentication: grantd never checks who a user is.
package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"log"
	"net/http"
	"os"
	"path"
	"strconv"

	"github.com/lib/pq"

	"grantd.example/grantd"
)

var accounts = &grantd.Model{
	Object:     "Account",
	Table:      "accounts",
	Columns:    []string{"id", "owner_id", "name", "region", "annual_revenue"},
	PrimaryKey: "id",
	IDTypes:    map[string]grantd.IDType{"id": grantd.Integer},
	Shares: &grantd.ShareTable{
		Name:              "account_shares",
		RecordColumn:      "account_id",
		RecordIDType:      grantd.Integer,
		UserOrGroupColumn: "user_id",
		LevelColumn:       "level",
	},
}

type service struct {
	db *sql.DB
}

func (s service) list(w http.ResponseWriter, r *http.Request, access *grantd.Access) error {
	sort := r.URL.Query().Get("sort")
	if sort == "" {
		sort = "id"
	}
	// An order by a hidden field would reveal it. This also holds sort to the model's columns.
	if err := access.RequireReadable(sort); err != nil {
		return err
	}
	filter, err := access.Filter(r.Context(), grantd.Read)
	if err != nil {
		return err
	}
	query := "SELECT * FROM accounts WHERE " + filter.SQL + " ORDER BY " + pq.QuoteIdentifier(sort) + " LIMIT 100"
	rows, err := grantd.ScanRows(s.db.QueryContext(r.Context(), query, filter.Args...))
	if err != nil {
		return err
	}
	return reply(w, access.MaskAll(rows))
}

func (s service) read(w http.ResponseWriter, r *http.Request, access *grantd.Access) error {
	account, err := find(r, access, s.db, "")
	if err != nil {
		return err
	}
	if account == nil {
		http.NotFound(w, r)
		return nil
	}
	return reply(w, access.Mask(account))
}

// patch makes a transfer if the body has another owner_id.
func (s service) patch(w http.ResponseWriter, r *http.Request, access *grantd.Access) error {
	var body grantd.Row
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<20)).Decode(&body); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return nil
	}
	tx, err := s.db.BeginTx(r.Context(), nil)
	if err != nil {
		return err
	}
	defer tx.Rollback()

	account, err := find(r, access, tx, " FOR UPDATE")
	if err != nil {
		return err
	}
	if account == nil {
		http.NotFound(w, r)
		return nil
	}
	shares, err := sharesOf(tx, account)
	if err != nil {
		return err
	}
	if err := access.RequireEditableRecord(r.Context(), body, accounts.Record(account, shares...)); err != nil {
		return err
	}
	if err := update(tx, account, body); err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

type querier interface {
	QueryContext(context.Context, string, ...any) (*sql.Rows, error)
}

// find returns nil both for an account that does not exist and for one that the user may not read.
func find(r *http.Request, access *grantd.Access, from querier, lock string) (grantd.Row, error) {
	id, err := strconv.ParseInt(path.Base(r.URL.Path), 10, 32)
	if err != nil {
		return nil, nil
	}
	filter, err := access.Filter(r.Context(), grantd.Read, grantd.Offset(1))
	if err != nil {
		return nil, err
	}
	query := "SELECT * FROM accounts WHERE id = $1 AND " + filter.SQL + lock
	rows, err := grantd.ScanRows(from.QueryContext(r.Context(), query, append([]any{id}, filter.Args...)...))
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	return rows[0], nil
}

func sharesOf(tx *sql.Tx, account grantd.Row) ([]grantd.RecordShare, error) {
	rows, err := tx.Query("SELECT user_id, level FROM account_shares WHERE account_id = $1", account["id"])
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var shares []grantd.RecordShare
	for rows.Next() {
		var share grantd.RecordShare
		if err := rows.Scan(&share.UserOrGroupID, &share.Level); err != nil {
			return nil, err
		}
		shares = append(shares, share)
	}
	return shares, rows.Err()
}

func update(tx *sql.Tx, account, body grantd.Row) error {
	// What the last owner shared ends with the transfer.
	if owner, given := body["owner_id"]; given && owner != account["owner_id"] {
		if _, err := tx.Exec("DELETE FROM account_shares WHERE account_id = $1", account["id"]); err != nil {
			return err
		}
	}
	for column, value := range body {
		statement := "UPDATE accounts SET " + pq.QuoteIdentifier(column) + " = $1 WHERE id = $2"
		if _, err := tx.Exec(statement, value, account["id"]); err != nil {
			return err
		}
	}
	return nil
}

func reply(w http.ResponseWriter, body any) error {
	w.Header().Set("Content-Type", "application/json")
	return json.NewEncoder(w).Encode(body)
}

func main() {
	db, err := sql.Open("postgres", os.Getenv("DATABASE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	authz, err := grantd.New(grantd.Config{})
	if err != nil {
		log.Fatal(err)
	}
	if err := authz.WaitReady(context.Background()); err != nil {
		log.Fatal(err)
	}

	s := service{db}
	guard := grantd.Guard{Client: authz, User: func(r *http.Request) string { return r.Header.Get("X-User") }}
	read := guard.Handle(grantd.Read, accounts, s.read)
	patch := guard.Handle(grantd.Edit, accounts, s.patch)
	http.Handle("/accounts", guard.Handle(grantd.Read, accounts, s.list))
	http.HandleFunc("/accounts/", func(w http.ResponseWriter, r *http.Request) {
		switch r.Method {
		case http.MethodGet:
			read.ServeHTTP(w, r)
		case http.MethodPatch:
			patch.ServeHTTP(w, r)
		default:
			w.WriteHeader(http.StatusMethodNotAllowed)
		}
	})

	port := os.Getenv("PORT")
	if port == "" {
		port = "8000"
	}
	log.Fatal(http.ListenAndServe("127.0.0.1:"+port, nil))
}
