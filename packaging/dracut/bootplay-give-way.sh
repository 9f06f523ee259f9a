#!/bin/sh
# Sourced by dracut's shell init before its emergency shell.
/usr/bin/bootplay-early give-way
