CREATE TABLE `archives` (
	`id` integer PRIMARY KEY,
	`root_id` integer NOT NULL,
	`parent_id` integer,
	`file_id` integer NOT NULL,
	`bad` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `bad_members` (
	`holder_id` integer NOT NULL,
	`origin_id` integer NOT NULL,
	`position` integer NOT NULL,
	`file_id` integer NOT NULL,
	CONSTRAINT `bad_members_pk` PRIMARY KEY(`holder_id`, `origin_id`, `position`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `entry_pages` (
	`origin_id` integer NOT NULL,
	`page` integer NOT NULL,
	`entries` text NOT NULL,
	CONSTRAINT `entry_pages_pk` PRIMARY KEY(`origin_id`, `page`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `likenesses` (
	`file_id` integer PRIMARY KEY,
	`tlsh` blob,
	`authentihash` blob
);
--> statement-breakpoint
CREATE TABLE `upstreams` (
	`name_key` text PRIMARY KEY,
	`name` text NOT NULL,
	`place` text NOT NULL,
	`options` text NOT NULL,
	`added_at` integer NOT NULL,
	`state` text,
	`every_seconds` integer,
	`due_at` integer,
	`job_uuid` text
);
--> statement-breakpoint
CREATE TABLE `verdict_events` (
	`id` integer PRIMARY KEY,
	`at` integer NOT NULL,
	`sha256` blob,
	`sha1` blob,
	`md5` blob,
	`was` integer NOT NULL,
	`became` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `webhooks` (
	`id` text PRIMARY KEY,
	`delivered` integer NOT NULL,
	`due_at` integer NOT NULL,
	`failures` integer NOT NULL,
	`error` text
);
--> statement-breakpoint
ALTER TABLE `files` ADD `doubts` integer;--> statement-breakpoint
ALTER TABLE `jobs` ADD `report` text;--> statement-breakpoint
ALTER TABLE `members` ADD `archive_id` integer;--> statement-breakpoint
ALTER TABLE `origins` ADD `muted` integer;--> statement-breakpoint
ALTER TABLE `origins` ADD `owner` text;--> statement-breakpoint
ALTER TABLE `origins` ADD `source_key` text;--> statement-breakpoint
ALTER TABLE `origins` ADD `former_name_key` text;--> statement-breakpoint
CREATE INDEX `archives_by_root` ON `archives` (`root_id`,`bad`);--> statement-breakpoint
CREATE INDEX `archives_by_file` ON `archives` (`file_id`);--> statement-breakpoint
CREATE INDEX `bad_members_by_file` ON `bad_members` (`file_id`);--> statement-breakpoint
CREATE INDEX `origins_by_source` ON `origins` (`source_key`) WHERE source_key is not null;--> statement-breakpoint
CREATE INDEX `origins_by_former_name` ON `origins` (`former_name_key`) WHERE former_name_key is not null;