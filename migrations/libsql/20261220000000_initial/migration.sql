CREATE TABLE `api_keys` (
	`id` text PRIMARY KEY,
	`secret_sha256` blob NOT NULL,
	`role` text NOT NULL,
	`label` text,
	`rate_limit` integer,
	`created_at` integer NOT NULL,
	`revoked_at` integer
);
--> statement-breakpoint
CREATE TABLE `audit_log` (
	`id` integer PRIMARY KEY,
	`at` integer NOT NULL,
	`actor` text NOT NULL,
	`action` text NOT NULL,
	`subject` text NOT NULL,
	`details` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `changes` (
	`seq` integer PRIMARY KEY,
	`stamp` integer NOT NULL,
	`at` integer NOT NULL,
	`topic` text NOT NULL,
	`first_id` integer NOT NULL,
	`last_id` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `ended_sessions` (
	`id` text PRIMARY KEY,
	`expires_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `families` (
	`id` integer PRIMARY KEY,
	`vendor_id` integer NOT NULL,
	`name` text NOT NULL,
	`name_key` text NOT NULL,
	`display_name` text
);
--> statement-breakpoint
CREATE TABLE `file_digests` (
	`digest` blob NOT NULL,
	`file_id` integer NOT NULL,
	CONSTRAINT `file_digests_pk` PRIMARY KEY(`digest`, `file_id`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `file_kin` (
	`file_id` integer NOT NULL,
	`kin_id` integer NOT NULL,
	CONSTRAINT `file_kin_pk` PRIMARY KEY(`file_id`, `kin_id`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `file_names` (
	`name` text NOT NULL,
	`file_id` integer NOT NULL,
	CONSTRAINT `file_names_pk` PRIMARY KEY(`name`, `file_id`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `file_requests` (
	`file_id` integer PRIMARY KEY,
	`last_requested` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `file_sources` (
	`file_id` integer NOT NULL,
	`source_id` integer NOT NULL,
	CONSTRAINT `file_sources_pk` PRIMARY KEY(`file_id`, `source_id`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `files` (
	`id` integer PRIMARY KEY,
	`sha256` blob,
	`sha1` blob,
	`md5` blob,
	`size` integer,
	`own_tag_set_id` integer,
	`tag_set_id` integer,
	`sole_origin_id` integer,
	`stored` integer NOT NULL,
	`media_type` text,
	`first_seen` integer NOT NULL,
	`last_processed` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `growth` (
	`day` integer PRIMARY KEY,
	`files` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `holds` (
	`id` text PRIMARY KEY,
	`kind` text NOT NULL,
	`holder` text,
	`expires_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `job_sources` (
	`job_id` integer NOT NULL,
	`source_id` integer NOT NULL,
	`announced` text,
	`file_id` integer,
	`curated` integer NOT NULL,
	`package_name` text,
	CONSTRAINT `job_sources_pk` PRIMARY KEY(`job_id`, `source_id`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `jobs` (
	`id` integer PRIMARY KEY,
	`uuid` text NOT NULL,
	`parent_uuid` text,
	`queue` text NOT NULL,
	`state` text NOT NULL,
	`owner` text NOT NULL,
	`curated` integer NOT NULL,
	`options` text NOT NULL,
	`progress` text,
	`error` text,
	`attempts` integer NOT NULL,
	`lease` text,
	`due_at` integer,
	`created_at` integer NOT NULL,
	`updated_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `members` (
	`origin_id` integer NOT NULL,
	`position` integer NOT NULL,
	`file_id` integer NOT NULL,
	`folder` text NOT NULL,
	`name` text NOT NULL,
	`nested` integer NOT NULL,
	`tag_set_id` integer NOT NULL,
	CONSTRAINT `members_pk` PRIMARY KEY(`origin_id`, `position`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `metadata` (
	`subject` text NOT NULL,
	`subject_id` integer NOT NULL,
	`name` text NOT NULL,
	`value` text NOT NULL,
	CONSTRAINT `metadata_pk` PRIMARY KEY(`subject`, `subject_id`, `name`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `nodes` (
	`id` text PRIMARY KEY,
	`report` text NOT NULL,
	`seq` integer NOT NULL,
	`seen_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `origins` (
	`id` integer PRIMARY KEY,
	`kind` text NOT NULL,
	`name` text NOT NULL,
	`name_key` text NOT NULL,
	`display_name` text,
	`family_id` integer,
	`parent_id` integer NOT NULL,
	`root_id` integer NOT NULL,
	`mount` text NOT NULL,
	`given_tag_set_id` integer NOT NULL,
	`tag_set_id` integer NOT NULL,
	`passed_tag_set_id` integer NOT NULL,
	`member_count` integer NOT NULL,
	`curated` integer NOT NULL,
	`problem` text,
	`first_seen` integer NOT NULL,
	`last_processed` integer NOT NULL,
	`last_requested` integer
);
--> statement-breakpoint
CREATE TABLE `package_tags` (
	`package_id` integer NOT NULL,
	`tag` text NOT NULL,
	`origin_id` integer NOT NULL,
	CONSTRAINT `package_tags_pk` PRIMARY KEY(`package_id`, `tag`, `origin_id`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `pins` (
	`file_id` integer PRIMARY KEY,
	`expires_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `secrets` (
	`name` text PRIMARY KEY,
	`value` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `sources` (
	`id` integer PRIMARY KEY,
	`uri` text NOT NULL,
	`last_modified` integer,
	`content_tag` text,
	`file_id` integer,
	`curated` integer NOT NULL,
	`fetched_as` text,
	`package_id` integer,
	`first_seen` integer NOT NULL,
	`last_processed` integer
);
--> statement-breakpoint
CREATE TABLE `state` (
	`name` text PRIMARY KEY,
	`value` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `tag_sets` (
	`id` integer PRIMARY KEY,
	`tags` text NOT NULL,
	`caution` integer NOT NULL,
	`file_count` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `users` (
	`name_key` text PRIMARY KEY,
	`name` text NOT NULL,
	`role` text NOT NULL,
	`password_hash` text NOT NULL,
	`sealed_nt_hash` text,
	`created_at` integer NOT NULL,
	`updated_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `vendors` (
	`id` integer PRIMARY KEY,
	`name` text NOT NULL,
	`name_key` text NOT NULL,
	`display_name` text
);
--> statement-breakpoint
CREATE TABLE `withheld_tags` (
	`file_id` integer NOT NULL,
	`origin_id` integer NOT NULL,
	`tag_set_id` integer NOT NULL,
	CONSTRAINT `withheld_tags_pk` PRIMARY KEY(`file_id`, `origin_id`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE UNIQUE INDEX `api_keys_by_secret` ON `api_keys` (`secret_sha256`);--> statement-breakpoint
CREATE UNIQUE INDEX `families_by_name` ON `families` (`name_key`);--> statement-breakpoint
CREATE INDEX `families_by_vendor` ON `families` (`vendor_id`,`name_key`);--> statement-breakpoint
CREATE INDEX `files_by_tag_set` ON `files` (`tag_set_id`);--> statement-breakpoint
CREATE INDEX `files_stored` ON `files` (`size`) WHERE stored = 1;--> statement-breakpoint
CREATE INDEX `job_sources_by_file` ON `job_sources` (`file_id`);--> statement-breakpoint
CREATE UNIQUE INDEX `jobs_by_uuid` ON `jobs` (`uuid`);--> statement-breakpoint
CREATE INDEX `jobs_due` ON `jobs` (`state`,`due_at`);--> statement-breakpoint
CREATE INDEX `members_by_file` ON `members` (`file_id`,`origin_id`,`position`,`tag_set_id`);--> statement-breakpoint
CREATE INDEX `origins_by_name` ON `origins` (`kind`,`name_key`);--> statement-breakpoint
CREATE UNIQUE INDEX `origins_top_level` ON `origins` (`kind`,`name_key`) WHERE parent_id = 0;--> statement-breakpoint
CREATE INDEX `origins_by_root` ON `origins` (`root_id`);--> statement-breakpoint
CREATE INDEX `origins_by_tag_set` ON `origins` (`tag_set_id`);--> statement-breakpoint
CREATE INDEX `origins_by_family` ON `origins` (`family_id`,`name_key`);--> statement-breakpoint
CREATE UNIQUE INDEX `sources_by_uri` ON `sources` (`uri`);--> statement-breakpoint
CREATE UNIQUE INDEX `tag_sets_by_tags` ON `tag_sets` (`tags`);--> statement-breakpoint
CREATE UNIQUE INDEX `vendors_by_name` ON `vendors` (`name_key`);