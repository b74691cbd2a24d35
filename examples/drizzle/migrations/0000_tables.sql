CREATE TABLE "comments" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"issue_id" uuid NOT NULL,
	"author_id" uuid,
	"body" text NOT NULL,
	"created" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "comments" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "issues" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"project_id" uuid NOT NULL,
	"title" text NOT NULL
);
--> statement-breakpoint
ALTER TABLE "issues" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "orgs" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"name" text NOT NULL
);
--> statement-breakpoint
ALTER TABLE "orgs" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "projects" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"org_id" uuid NOT NULL,
	"name" text NOT NULL
);
--> statement-breakpoint
ALTER TABLE "projects" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "users" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"username" text NOT NULL,
	"password_hash" text NOT NULL,
	CONSTRAINT "users_username_unique" UNIQUE("username")
);
--> statement-breakpoint
ALTER TABLE "comments" ADD CONSTRAINT "comments_issue_id_issues_id_fk" FOREIGN KEY ("issue_id") REFERENCES "public"."issues"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "comments" ADD CONSTRAINT "comments_author_id_users_id_fk" FOREIGN KEY ("author_id") REFERENCES "public"."users"("id") ON DELETE set null ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "issues" ADD CONSTRAINT "issues_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "projects" ADD CONSTRAINT "projects_org_id_orgs_id_fk" FOREIGN KEY ("org_id") REFERENCES "public"."orgs"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "comments_issue_id_index" ON "comments" USING btree ("issue_id");--> statement-breakpoint
CREATE INDEX "issues_project_id_index" ON "issues" USING btree ("project_id");--> statement-breakpoint
CREATE INDEX "projects_org_id_index" ON "projects" USING btree ("org_id");--> statement-breakpoint
CREATE POLICY "tenure_select" ON "comments" AS PERMISSIVE FOR SELECT TO public;--> statement-breakpoint
CREATE POLICY "tenure_insert" ON "comments" AS PERMISSIVE FOR INSERT TO public;--> statement-breakpoint
CREATE POLICY "tenure_update" ON "comments" AS PERMISSIVE FOR UPDATE TO public;--> statement-breakpoint
CREATE POLICY "tenure_delete" ON "comments" AS PERMISSIVE FOR DELETE TO public;--> statement-breakpoint
CREATE POLICY "tenure_select" ON "issues" AS PERMISSIVE FOR SELECT TO public;--> statement-breakpoint
CREATE POLICY "tenure_insert" ON "issues" AS PERMISSIVE FOR INSERT TO public;--> statement-breakpoint
CREATE POLICY "tenure_update" ON "issues" AS PERMISSIVE FOR UPDATE TO public;--> statement-breakpoint
CREATE POLICY "tenure_delete" ON "issues" AS PERMISSIVE FOR DELETE TO public;--> statement-breakpoint
CREATE POLICY "tenure_select" ON "orgs" AS PERMISSIVE FOR SELECT TO public;--> statement-breakpoint
CREATE POLICY "tenure_insert" ON "orgs" AS PERMISSIVE FOR INSERT TO public;--> statement-breakpoint
CREATE POLICY "tenure_update" ON "orgs" AS PERMISSIVE FOR UPDATE TO public;--> statement-breakpoint
CREATE POLICY "tenure_delete" ON "orgs" AS PERMISSIVE FOR DELETE TO public;--> statement-breakpoint
CREATE POLICY "tenure_select" ON "projects" AS PERMISSIVE FOR SELECT TO public;--> statement-breakpoint
CREATE POLICY "tenure_insert" ON "projects" AS PERMISSIVE FOR INSERT TO public;--> statement-breakpoint
CREATE POLICY "tenure_update" ON "projects" AS PERMISSIVE FOR UPDATE TO public;--> statement-breakpoint
CREATE POLICY "tenure_delete" ON "projects" AS PERMISSIVE FOR DELETE TO public;