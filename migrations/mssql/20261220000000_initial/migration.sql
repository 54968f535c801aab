CREATE TABLE [api_keys] (
	[id] varchar(64) collate Latin1_General_100_BIN2_UTF8,
	[secret_sha256] varbinary(33) NOT NULL,
	[role] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[label] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[rate_limit] bigint,
	[created_at] bigint NOT NULL,
	[revoked_at] bigint,
	CONSTRAINT [api_keys_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [audit_log] (
	[id] bigint,
	[at] bigint NOT NULL,
	[actor] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[action] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[subject] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[details] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	CONSTRAINT [audit_log_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [changes] (
	[seq] bigint,
	[stamp] bigint NOT NULL,
	[at] bigint NOT NULL,
	[topic] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[first_id] bigint NOT NULL,
	[last_id] bigint NOT NULL,
	CONSTRAINT [changes_pk] PRIMARY KEY([seq])
);
--> statement-breakpoint
CREATE TABLE [ended_sessions] (
	[id] varchar(64) collate Latin1_General_100_BIN2_UTF8,
	[expires_at] bigint NOT NULL,
	CONSTRAINT [ended_sessions_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [families] (
	[id] bigint,
	[vendor_id] bigint NOT NULL,
	[name] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[name_key] varchar(1600) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[display_name] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	CONSTRAINT [families_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [file_digests] (
	[digest] varbinary(33),
	[file_id] bigint,
	CONSTRAINT [file_digests_pk] PRIMARY KEY([digest],[file_id])
);
--> statement-breakpoint
CREATE TABLE [file_kin] (
	[file_id] bigint,
	[kin_id] bigint,
	CONSTRAINT [file_kin_pk] PRIMARY KEY([file_id],[kin_id])
);
--> statement-breakpoint
CREATE TABLE [file_names] (
	[name] varchar(880) collate Latin1_General_100_BIN2_UTF8,
	[file_id] bigint,
	CONSTRAINT [file_names_pk] PRIMARY KEY([name],[file_id])
);
--> statement-breakpoint
CREATE TABLE [file_requests] (
	[file_id] bigint,
	[last_requested] bigint NOT NULL,
	CONSTRAINT [file_requests_pk] PRIMARY KEY([file_id])
);
--> statement-breakpoint
CREATE TABLE [file_sources] (
	[file_id] bigint,
	[source_id] bigint,
	CONSTRAINT [file_sources_pk] PRIMARY KEY([file_id],[source_id])
);
--> statement-breakpoint
CREATE TABLE [files] (
	[id] bigint,
	[sha256] varbinary(33),
	[sha1] varbinary(33),
	[md5] varbinary(33),
	[size] bigint,
	[own_tag_set_id] bigint,
	[tag_set_id] bigint,
	[sole_origin_id] bigint,
	[stored] bigint NOT NULL,
	[media_type] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[first_seen] bigint NOT NULL,
	[last_processed] bigint NOT NULL,
	CONSTRAINT [files_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [growth] (
	[day] bigint,
	[files] bigint NOT NULL,
	CONSTRAINT [growth_pk] PRIMARY KEY([day])
);
--> statement-breakpoint
CREATE TABLE [holds] (
	[id] varchar(64) collate Latin1_General_100_BIN2_UTF8,
	[kind] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[holder] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[expires_at] bigint NOT NULL,
	CONSTRAINT [holds_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [job_sources] (
	[job_id] bigint,
	[source_id] bigint,
	[announced] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[file_id] bigint,
	[curated] bigint NOT NULL,
	[package_name] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	CONSTRAINT [job_sources_pk] PRIMARY KEY([job_id],[source_id])
);
--> statement-breakpoint
CREATE TABLE [jobs] (
	[id] bigint,
	[uuid] varchar(64) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[parent_uuid] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[queue] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[state] varchar(64) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[owner] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[curated] bigint NOT NULL,
	[options] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[progress] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[error] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[attempts] bigint NOT NULL,
	[lease] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[due_at] bigint,
	[created_at] bigint NOT NULL,
	[updated_at] bigint NOT NULL,
	CONSTRAINT [jobs_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [members] (
	[origin_id] bigint,
	[position] bigint,
	[file_id] bigint NOT NULL,
	[folder] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[name] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[nested] bigint NOT NULL,
	[tag_set_id] bigint NOT NULL,
	CONSTRAINT [members_pk] PRIMARY KEY([origin_id],[position])
);
--> statement-breakpoint
CREATE TABLE [metadata] (
	[subject] varchar(64) collate Latin1_General_100_BIN2_UTF8,
	[subject_id] bigint,
	[name] varchar(512) collate Latin1_General_100_BIN2_UTF8,
	[value] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	CONSTRAINT [metadata_pk] PRIMARY KEY([subject],[subject_id],[name])
);
--> statement-breakpoint
CREATE TABLE [nodes] (
	[id] varchar(512) collate Latin1_General_100_BIN2_UTF8,
	[report] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[seq] bigint NOT NULL,
	[seen_at] bigint NOT NULL,
	CONSTRAINT [nodes_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [origins] (
	[id] bigint,
	[kind] varchar(64) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[name] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[name_key] varchar(1600) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[display_name] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[family_id] bigint,
	[parent_id] bigint NOT NULL,
	[root_id] bigint NOT NULL,
	[mount] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[given_tag_set_id] bigint NOT NULL,
	[tag_set_id] bigint NOT NULL,
	[passed_tag_set_id] bigint NOT NULL,
	[member_count] bigint NOT NULL,
	[curated] bigint NOT NULL,
	[problem] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[first_seen] bigint NOT NULL,
	[last_processed] bigint NOT NULL,
	[last_requested] bigint,
	CONSTRAINT [origins_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [package_tags] (
	[package_id] bigint,
	[tag] varchar(256) collate Latin1_General_100_BIN2_UTF8,
	[origin_id] bigint,
	CONSTRAINT [package_tags_pk] PRIMARY KEY([package_id],[tag],[origin_id])
);
--> statement-breakpoint
CREATE TABLE [pins] (
	[file_id] bigint,
	[expires_at] bigint NOT NULL,
	CONSTRAINT [pins_pk] PRIMARY KEY([file_id])
);
--> statement-breakpoint
CREATE TABLE [secrets] (
	[name] varchar(64) collate Latin1_General_100_BIN2_UTF8,
	[value] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	CONSTRAINT [secrets_pk] PRIMARY KEY([name])
);
--> statement-breakpoint
CREATE TABLE [sources] (
	[id] bigint,
	[uri] varchar(1700) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[last_modified] bigint,
	[content_tag] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[file_id] bigint,
	[curated] bigint NOT NULL,
	[fetched_as] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[package_id] bigint,
	[first_seen] bigint NOT NULL,
	[last_processed] bigint,
	CONSTRAINT [sources_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [state] (
	[name] varchar(64) collate Latin1_General_100_BIN2_UTF8,
	[value] bigint NOT NULL,
	CONSTRAINT [state_pk] PRIMARY KEY([name])
);
--> statement-breakpoint
CREATE TABLE [tag_sets] (
	[id] bigint,
	[tags] varchar(1700) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[caution] bigint NOT NULL,
	[file_count] bigint NOT NULL,
	CONSTRAINT [tag_sets_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [users] (
	[name_key] varchar(256) collate Latin1_General_100_BIN2_UTF8,
	[name] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[role] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[password_hash] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[sealed_nt_hash] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[created_at] bigint NOT NULL,
	[updated_at] bigint NOT NULL,
	CONSTRAINT [users_pk] PRIMARY KEY([name_key])
);
--> statement-breakpoint
CREATE TABLE [vendors] (
	[id] bigint,
	[name] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[name_key] varchar(1600) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[display_name] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	CONSTRAINT [vendors_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [withheld_tags] (
	[file_id] bigint,
	[origin_id] bigint,
	[tag_set_id] bigint NOT NULL,
	CONSTRAINT [withheld_tags_pk] PRIMARY KEY([file_id],[origin_id])
);
--> statement-breakpoint
CREATE UNIQUE INDEX [api_keys_by_secret] ON [api_keys] ([secret_sha256]);--> statement-breakpoint
CREATE UNIQUE INDEX [families_by_name] ON [families] ([name_key]);--> statement-breakpoint
CREATE INDEX [families_by_vendor] ON [families] ([vendor_id],[name_key]);--> statement-breakpoint
CREATE INDEX [files_by_tag_set] ON [files] ([tag_set_id]);--> statement-breakpoint
CREATE INDEX [files_stored] ON [files] ([size]) WHERE stored = 1;--> statement-breakpoint
CREATE INDEX [job_sources_by_file] ON [job_sources] ([file_id]);--> statement-breakpoint
CREATE UNIQUE INDEX [jobs_by_uuid] ON [jobs] ([uuid]);--> statement-breakpoint
CREATE INDEX [jobs_due] ON [jobs] ([state],[due_at]);--> statement-breakpoint
CREATE INDEX [members_by_file] ON [members] ([file_id],[origin_id],[position],[tag_set_id]);--> statement-breakpoint
CREATE INDEX [origins_by_name] ON [origins] ([kind],[name_key]);--> statement-breakpoint
CREATE UNIQUE INDEX [origins_top_level] ON [origins] ([kind],[name_key]) WHERE parent_id = 0;--> statement-breakpoint
CREATE INDEX [origins_by_root] ON [origins] ([root_id]);--> statement-breakpoint
CREATE INDEX [origins_by_tag_set] ON [origins] ([tag_set_id]);--> statement-breakpoint
CREATE INDEX [origins_by_family] ON [origins] ([family_id],[name_key]);--> statement-breakpoint
CREATE UNIQUE INDEX [sources_by_uri] ON [sources] ([uri]);--> statement-breakpoint
CREATE UNIQUE INDEX [tag_sets_by_tags] ON [tag_sets] ([tags]);--> statement-breakpoint
CREATE UNIQUE INDEX [vendors_by_name] ON [vendors] ([name_key]);