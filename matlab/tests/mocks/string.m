classdef string
    % Stands in for an array of strings.

    properties
        held
    end

    methods

        function made = string(held)
            made.held = held;
        end

        function held = cellstr(made)
            held = made.held;
        end

    end
end
