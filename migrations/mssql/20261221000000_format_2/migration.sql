CREATE TABLE [archives] (
	[id] bigint,
	[root_id] bigint NOT NULL,
	[parent_id] bigint,
	[file_id] bigint NOT NULL,
	[bad] bigint NOT NULL,
	CONSTRAINT [archives_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [bad_members] (
	[holder_id] bigint,
	[origin_id] bigint,
	[position] bigint,
	[file_id] bigint NOT NULL,
	CONSTRAINT [bad_members_pk] PRIMARY KEY([holder_id],[origin_id],[position])
);
--> statement-breakpoint
CREATE TABLE [entry_pages] (
	[origin_id] bigint,
	[page] bigint,
	[entries] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	CONSTRAINT [entry_pages_pk] PRIMARY KEY([origin_id],[page])
);
--> statement-breakpoint
CREATE TABLE [likenesses] (
	[file_id] bigint,
	[tlsh] varbinary(33),
	[authentihash] varbinary(33),
	CONSTRAINT [likenesses_pk] PRIMARY KEY([file_id])
);
--> statement-breakpoint
CREATE TABLE [upstreams] (
	[name_key] varchar(256) collate Latin1_General_100_BIN2_UTF8,
	[name] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[place] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[options] varchar(max) collate Latin1_General_100_BIN2_UTF8 NOT NULL,
	[added_at] bigint NOT NULL,
	[state] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	[every_seconds] bigint,
	[due_at] bigint,
	[job_uuid] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	CONSTRAINT [upstreams_pk] PRIMARY KEY([name_key])
);
--> statement-breakpoint
CREATE TABLE [verdict_events] (
	[id] bigint,
	[at] bigint NOT NULL,
	[sha256] varbinary(33),
	[sha1] varbinary(33),
	[md5] varbinary(33),
	[was] bigint NOT NULL,
	[became] bigint NOT NULL,
	CONSTRAINT [verdict_events_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
CREATE TABLE [webhooks] (
	[id] varchar(64) collate Latin1_General_100_BIN2_UTF8,
	[delivered] bigint NOT NULL,
	[due_at] bigint NOT NULL,
	[failures] bigint NOT NULL,
	[error] varchar(max) collate Latin1_General_100_BIN2_UTF8,
	CONSTRAINT [webhooks_pk] PRIMARY KEY([id])
);
--> statement-breakpoint
ALTER TABLE [files] ADD [doubts] bigint;--> statement-breakpoint
ALTER TABLE [jobs] ADD [report] varchar(max) collate Latin1_General_100_BIN2_UTF8;--> statement-breakpoint
ALTER TABLE [members] ADD [archive_id] bigint;--> statement-breakpoint
ALTER TABLE [origins] ADD [muted] bigint;--> statement-breakpoint
ALTER TABLE [origins] ADD [owner] varchar(max) collate Latin1_General_100_BIN2_UTF8;--> statement-breakpoint
ALTER TABLE [origins] ADD [source_key] varchar(64) collate Latin1_General_100_BIN2_UTF8;--> statement-breakpoint
ALTER TABLE [origins] ADD [former_name_key] varchar(1600) collate Latin1_General_100_BIN2_UTF8;--> statement-breakpoint
CREATE INDEX [archives_by_root] ON [archives] ([root_id],[bad]);--> statement-breakpoint
CREATE INDEX [archives_by_file] ON [archives] ([file_id]);--> statement-breakpoint
CREATE INDEX [bad_members_by_file] ON [bad_members] ([file_id]);--> statement-breakpoint
CREATE INDEX [origins_by_source] ON [origins] ([source_key]) WHERE source_key is not null;--> statement-breakpoint
CREATE INDEX [origins_by_former_name] ON [origins] ([former_name_key]) WHERE former_name_key is not null;